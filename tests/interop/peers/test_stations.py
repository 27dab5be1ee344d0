"""Two edge nodes, their centre and its database, through every kind of outage."""

from collections import Counter
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from functools import partial
from itertools import count, pairwise
from types import SimpleNamespace

import pytest

from postgres import PASSWORD, postgres
from rig import LEITSTAND, free_port, mosquitto, run, signal, wait_for
from stations import Cable, Station, broker_keys

EDGES = ["north", "south"]
NUMBERS = count(100)
TYPES = {"flow": "float", "beat": "bool", "count": "int", "note": "text", "curve": "array"}
SIGNALS = """
    device.model = { plugin = 'sim', step = '50ms' }
    signal.flow = { type = 'float', source = { device = 'model', block = 'noise', deviation = 1 } }
    signal.beat = { type = 'bool', formula = 'flow > 0' }
    signal.count = { type = 'int', initial = 1 }
    signal.note = { type = 'text', initial = 'läuft' }
    signal.curve = { type = 'array', initial = [1.5, -2] }
"""
FORWARD = """
    [device.archive]
    plugin = 'archive'
    [device.archive.forward]
    address = '127.0.0.1:{port}'
    database = 'plant'
    user = 'plant'
    password.file = 'password'
    station = 'centre'
    timeout = '5s'
"""


@pytest.fixture
def works(tmp_path):
    port = free_port()
    cables = {name: Cable(port) for name in [*EDGES, "centre"]}
    edges, mirrors = {}, ""
    for name in EDGES:
        keys = f"edge = {{ group = 'Works', node = '{name}', writable = ['count'] }}\n"
        if name == "north":
            keys = keys.replace(" }", ", primary_host = 'centre' }")
        edges[name] = Station(tmp_path / name, SIGNALS + broker_keys(cables[name].port) + keys)
        for metric, kind in TYPES.items():
            source = f"node = 'Works/{name}', metric = '{metric}', writable = true"
            mirrors += signal(f"{name}.{metric}", kind, source)
        # Only an outage ever has this value, so only old data could raise the alarm.
        mirrors += f"signal.{name}_odd = {{ type = 'bool', formula = '{name}.count == 13', alarm.when = true }}\n"
    keys = broker_keys(cables["centre"].port) + "host.id = 'centre'"
    with ExitStack() as stack:
        database = stack.enter_context(postgres())
        cables["database"] = Cable(database.port)
        keys += FORWARD.format(port=cables["database"].port)
        centre = Station(tmp_path / "centre", mirrors + keys)
        (centre.folder / "password").write_text(PASSWORD)
        broker = stack.enter_context(mosquitto(tmp_path, port, "allow_anonymous true"))
        for station in [*edges.values(), centre]:
            stack.enter_context(station)
        works = SimpleNamespace(broker=broker, cables=cables, edges=edges, centre=centre)
        works.database = database
        await_live(works)
        yield works


def await_live(works):
    """A command that comes back as done has been all the way round."""
    seen = len(works.centre.log())

    def is_live(name):
        works.centre.write(f"{name}.count", "2")
        return f"{name}.count command written" in works.centre.log()[seen:]

    for name in EDGES:
        wait_for(f"{name} to be live", partial(is_live, name), pause=0.2)


@contextmanager
def outage(works):
    yield
    await_live(works)


def record_something(edge):
    """Leaves a value in the archive that has gone again."""
    last = str(next(NUMBERS))
    edge.write("count", "13")
    edge.write("count", last)
    wait_for("a record", lambda: any(it["value"] == last for it in edge.history()), pause=0.3)


def await_equal_archives(works):
    """The centre gets each sample, once."""

    def has_all(name, recorded):
        return not recorded - works.centre.samples(f"{name}.")

    for name, edge in works.edges.items():
        recorded = edge.samples()
        assert {signal for _, signal, *_ in recorded} == set(TYPES)
        assert any(value == "13" for _, _, value, _ in recorded)
        wait_for(f"all of {name}", partial(has_all, name, recorded), pause=0.3)
        mirrored = works.centre.samples(f"{name}.")
        assert [it for it in recorded if mirrored[it] != recorded[it]] == []
        assert max(times for it, times in mirrored.items() if it[1] == "flow") == 1
    assert "_odd alarm raised" not in works.centre.log()


def nanos(time):
    seconds, _, fraction = time.removesuffix("Z").partition(".")
    return seconds, int(fraction.ljust(9, "0"))


def assert_forwarded(works):
    """The database has what the centre has, filled-in samples included, and nothing twice."""
    works.centre.stop()
    run(LEITSTAND, "archive", "forward", works.centre.folder)

    def there(row):
        seconds, fraction = divmod(row["time_ns"], 10**9)
        time = datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%S")
        return (time, fraction), row["signal"], row["quality"], row["value_float"]

    def here(row):
        value = float(row["value"]) if row["value"] and row["signal"].endswith("flow") else None
        return nanos(row["time"]), row["signal"], row["quality"], value

    rows = works.database.rows("SELECT * FROM leitstand.history")
    assert Counter(map(there, rows)) == Counter(map(here, works.centre.history()))


def gaps(centre):
    """The signals that are bad for more than an instant."""
    history, found = centre.history(), set()
    for name in [f"{edge}.{metric}" for edge in EDGES for metric in TYPES]:
        for bad, following in pairwise(row for row in history if row["signal"] == name):
            second, fraction = nanos(bad["time"])
            is_next = nanos(following["time"]) == (second, fraction + 1)
            if bad["quality"] == "bad" and not (is_next and following["quality"] == "good"):
                found.add(name)
    return found


def test_each_link_is_cut_in_turn(works):
    centre = works.centre
    for name, edge in works.edges.items():
        with outage(works):
            alarms = centre.log().count(f"node.Works/{name} raised")
            works.cables[name].cut()
            record_something(edge)
            centre.await_log(f"node.Works/{name} raised", alarms + 1)
            centre.await_values({f"{name}.{metric}": "bad" for metric in TYPES})
            works.cables[name].mend()
    with outage(works):
        alarms = centre.log().count("link raised")
        works.cables["centre"].cut()
        record_something(works.edges["south"])
        record_something(works.edges["north"])
        centre.await_log("link raised", alarms + 1)
        works.cables["centre"].mend()
    works.cables["database"].cut()
    centre.await_log("archive forward raised")
    works.cables["database"].mend()
    centre.await_log("archive forward cleared")

    await_equal_archives(works)
    wait_for("no false gap", lambda: not gaps(centre), pause=0.3)
    assert_forwarded(works)


def test_each_program_is_killed_or_stopped_in_turn(works):
    centre, north, south = works.centre, *works.edges.values()
    with outage(works):
        works.broker.kill()
        centre.await_log("link raised")
        record_something(north)
        works.broker.start()
    works.database.kill()
    works.database.start()
    for end in [centre.kill, centre.stop]:
        with outage(works):
            end()
            record_something(north)
            record_something(south)
            centre.start()
    with outage(works):
        # What they record while they are cut off outlasts their ends.
        for name, end in [("north", north.kill), ("south", south.stop)]:
            works.cables[name].cut()
            record_something(works.edges[name])
            end()
            works.cables[name].mend()
        north.start()
        south.start()

    await_equal_archives(works)
    assert {"north.note", "south.note"} <= gaps(centre), "an edge that stood still recorded nothing"
    assert_forwarded(works)
