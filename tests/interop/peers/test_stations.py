"""Two edge nodes and their centre, through every kind of outage."""

from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import pytest

from rig import free_port, mosquitto, signal, wait_for
from stations import Cable, Station, broker_keys

EDGES = ["north", "south"]
TYPES = {"flow": "float", "beat": "bool", "count": "int", "note": "text", "curve": "array"}
SIGNALS = """
    device.model = { plugin = 'sim', step = '50ms' }
    signal.flow = { type = 'float', source = { device = 'model', block = 'noise', deviation = 1 } }
    signal.beat = { type = 'bool', formula = 'flow > 0' }
    signal.count = { type = 'int', initial = 1 }
    signal.note = { type = 'text', initial = 'läuft' }
    signal.curve = { type = 'array', initial = [1.5, -2] }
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
    centre = Station(tmp_path / "centre", mirrors + keys)
    with ExitStack() as stack:
        broker = stack.enter_context(mosquitto(tmp_path, port, "allow_anonymous true"))
        for station in [*edges.values(), centre]:
            stack.enter_context(station)
        works = SimpleNamespace(broker=broker, cables=cables, edges=edges, centre=centre)
        await_live(works)
        yield works


def await_live(works):
    """A command that comes back as done has been all the way round."""
    for name, edge in works.edges.items():
        wait_for(f"{name} to be live", lambda: is_live(works.centre, name, edge))  # noqa: B023


def is_live(centre, name, edge):
    if f"{name}.count command written" in centre.log()[getattr(edge, "seen", 0) :]:
        return True
    centre.write(f"{name}.count", "2")
    return False


@contextmanager
def outage(works):
    yield
    for edge in works.edges.values():
        edge.seen = len(works.centre.log())
    await_live(works)


def record_something(edge):
    """Leaves a value in the archive that has gone again."""
    before = sum(it["value"] == "13" for it in edge.history())
    edge.write("count", "13")
    edge.write("count", "3")
    wait_for("a record", lambda: sum(it["value"] == "13" for it in edge.history()) > before)


def await_equal_archives(works):
    """Gives, for each edge, the samples that only the centre has."""
    extras = {}
    for name, edge in works.edges.items():
        recorded = edge.samples()
        assert {signal for _, signal, *_ in recorded} == set(TYPES)
        assert any(value == "13" for _, _, value, _ in recorded)
        wait_for(f"all of {name}", lambda: not recorded - works.centre.samples(f"{name}."))  # noqa: B023
        mirrored = works.centre.samples(f"{name}.")
        assert [it for it in recorded if mirrored[it] != recorded[it]] == []
        extras[name] = mirrored - edge.samples()
    assert "_odd alarm raised" not in works.centre.log()
    return extras


def nanos(time):
    seconds, _, fraction = time.removesuffix("Z").partition(".")
    return seconds, int(fraction.ljust(9, "0"))


def gaps(centre, signal):
    """The values after which the signal is bad for more than an instant."""
    rows = [row for row in centre.history() if row["signal"] == signal]
    found = []
    for bad, following in zip(rows, rows[1:], strict=False):
        second, fraction = nanos(bad["time"])
        is_healed = nanos(following["time"]) == (second, fraction + 1)
        if bad["quality"] == "bad" and not (is_healed and following["quality"] == "good"):
            found.append(bad["time"])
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
            record_something(edge)
            works.cables[name].mend()
    with outage(works):
        alarms = centre.log().count("link raised")
        works.cables["centre"].cut()
        record_something(works.edges["south"])
        centre.await_log("link raised", alarms + 1)
        record_something(works.edges["north"])
        works.cables["centre"].mend()

    await_equal_archives(works)
    for name in EDGES:
        for metric in TYPES:
            wait_for("no false gap", lambda: not gaps(centre, f"{name}.{metric}"))  # noqa: B023


def test_each_program_is_killed_or_stopped_in_turn(works):
    centre, north, south = works.centre, *works.edges.values()
    with outage(works):
        works.broker.kill()
        centre.await_log("link raised")
        record_something(north)
        works.broker.start()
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
    assert gaps(centre, "north.note"), "while an edge stands still, nothing is known"
