"""The archive's forwarding against PostgreSQL."""

import csv
import io
import shutil
import socket
import subprocess
from collections import Counter
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import pytest

from postgres import PASSWORD, Cutter, postgres
from rig import LEITSTAND, Plant, make_certificate, run, running, wait_for

SIGNALS = "device.model = { plugin = 'sim', step = '10ms' }\n" + "".join(
    f"signal.n{n} = {{ type = 'float', "
    "source = { device = 'model', block = 'value', input = 1, noise = 1 } }\n"
    for n in range(10)
)
TYPES = "".join(f"signal.{kind}s.type = '{kind}'\n" for kind in ["float", "int", "bool", "text"])
TYPES += "signal.arrays.type = 'array'\n"
TABLE = """time,signal,value,quality
1969-12-31T23:59:59.999999999Z,floats,NaN,good
2024-01-01T00:00:00.000000001Z,floats,inf,good
2024-01-01T00:00:00.000000001Z,floats,-inf,uncertain
2024-01-01T00:00:01Z,floats,-0,good
2024-01-01T00:00:02Z,floats,0.1,good
2024-01-01T00:00:02Z,floats,0.1,good
2024-01-01T00:00:03Z,floats,,bad
2024-01-01T00:00:00Z,ints,-9223372036854775808,good
2024-01-01T00:00:00Z,bools,true,good
2024-01-01T00:00:00Z,texts,"Größe'); DROP TABLE leitstand.samples; --",good
2024-01-01T00:00:01Z,texts,\\N,good
2024-01-01T00:00:02Z,texts,a\0b,good
2024-01-01T00:00:00Z,arrays,[1.5 NaN],good
2024-01-01T00:00:01Z,arrays,[],good
"""


@pytest.fixture
def server():
    with postgres() as server:
        yield server
        print(server.log())


def project(folder, port, signals=SIGNALS, station="north's", more=""):
    folder.mkdir(exist_ok=True)
    (folder / "password").write_text(PASSWORD)
    text = f"""{signals}
        [device.archive]
        plugin = 'archive'
        [device.archive.forward]
        address = '127.0.0.1:{port}'
        database = 'plant'
        user = 'plant'
        password.file = 'password'
        station = "{station}"
        {more}"""
    (folder / "plant.toml").write_text(f"format = 1\n{text}")
    return text


def simulate(folder, duration="1s"):
    run(LEITSTAND, "run", folder, "--virtual", "--for", duration)


def forward(folder):
    run(LEITSTAND, "archive", "forward", folder)


def failure(folder):
    command = [LEITSTAND, "archive", "forward", folder]
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    assert ended.returncode == 1
    return ended.stderr


def count(server):
    exists = server.sql("SELECT to_regclass('leitstand.samples')")
    return int(server.sql("SELECT count(*) FROM leitstand.samples")) if exists else 0


def await_more(server):
    before = count(server)
    wait_for("more samples", lambda: count(server) > before)


def nanos(time):
    whole, _, fraction = time.removesuffix("Z").partition(".")
    seconds = int(datetime.fromisoformat(f"{whole}+00:00").timestamp())
    return seconds * 10**9 + int(fraction.ljust(9, "0"))


def table(*command):
    return list(csv.DictReader(io.StringIO(run(LEITSTAND, *command))))


def canonical(signal, value):
    if not value or signal in ["ints", "bools", "texts"]:
        return value or ""
    return str([float(it) for it in value.strip("[]{}").replace(",", " ").split()])


def assert_same(server, folder, station="north's"):
    """Holds all that the server has against what the archive prints."""
    own = f"(SELECT id FROM leitstand.stations WHERE name = $${station}$$)"
    samples = server.rows(
        f"""SELECT time_ns, signal, quality, coalesce(value_float::text, value_int::text,
            value_bool::text, value_text, value_array::text) AS value,
            encode(value_bytes, 'hex') AS exact
            FROM leitstand.history WHERE station = $${station}$$
            AND time_ns - extract(epoch FROM time) * 1e9 BETWEEN 0 AND 999"""
    )
    assert samples
    for it in samples:
        if it["exact"]:
            text = bytes.fromhex(it["exact"]).decode()
            assert it["value"] == text.replace("\0", "␀")
            it["value"] = text

    def key(time, it):
        return time, it["signal"], it["quality"], canonical(it["signal"], it["value"])

    history = table("history", folder, "--original")
    there = Counter(key(it["time_ns"], it) for it in samples)
    here = Counter(key(nanos(it["time"]), it) for it in history)
    assert (list(there - here)[:5], list(here - there)[:5]) == ([], [])

    lines = server.rows(
        f"""SELECT time_ns AS time, source, condition, event, value, user_name AS user, text
            FROM leitstand.journal WHERE station = {own} ORDER BY time_ns, id"""
    )
    assert lines == [it | {"time": nanos(it["time"])} for it in table("journal", folder)]


@contextmanager
def doomed(folder):
    """A plant that ends by kill -9."""
    with subprocess.Popen([LEITSTAND, "run", folder]) as process:
        try:
            yield Plant(folder, process)
        finally:
            process.kill()


def test_an_outage_and_kill_9_on_either_side(server, tmp_path):
    (tmp_path / "plant.toml").write_text(f"format = 1\n{SIGNALS}")
    simulate(tmp_path, "10s")
    text = project(tmp_path, server.port)
    for _ in range(2):
        with doomed(tmp_path):
            await_more(server)
    with running(tmp_path, text) as plant:
        await_more(server)
        for times, end in enumerate([server.stop, server.kill], 1):
            end()
            plant.await_log("forward raised", times)
            server.start()
            plant.await_log("forward cleared", times)
            await_more(server)
        assert PASSWORD not in plant.log()

    # Both die in the middle of a transaction that has sent its samples.
    server.sql(
        """CREATE FUNCTION hang() RETURNS trigger LANGUAGE plpgsql
           AS 'BEGIN PERFORM pg_sleep(100); RETURN NULL; END';
           CREATE TRIGGER hang AFTER INSERT ON leitstand.samples EXECUTE FUNCTION hang()"""
    )
    hanging = "SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
    with doomed(tmp_path):
        wait_for("a COPY", lambda: server.rows(hanging))
        server.kill()
    server.start()
    server.sql("DROP FUNCTION hang CASCADE")
    forward(tmp_path)
    assert_same(server, tmp_path)


def test_a_connection_that_is_cut_around_commit(server, tmp_path):
    cutter = Cutter(server)
    with running(tmp_path, project(tmp_path, cutter.port)):
        for moment in ["in COPY", "before COMMIT", "after COMMIT", "COMMIT is late"]:
            await_more(server)
            cutter.cut(moment)
        await_more(server)
    forward(tmp_path)
    assert_same(server, tmp_path)


def test_each_type_and_entry_reaches_a_server_that_is_restored_or_emptied(server, tmp_path):
    project(tmp_path, server.port, TYPES + SIGNALS)
    simulate(tmp_path)
    assert server.sql("SELECT to_regnamespace('leitstand')") == ""
    forward(tmp_path)
    (tmp_path / "table.csv").write_text(TABLE)
    run(LEITSTAND, "import", tmp_path, tmp_path / "table.csv")
    forward(tmp_path)
    assert_same(server, tmp_path)
    assert server.sql("SELECT count(value_bytes) FROM leitstand.samples") == "1"
    server.dump(tmp_path / "dump.sql")

    when = ["--at", "2024-01-01T00:00:00Z", "--until", "2024-01-01T00:00:05Z"]
    run(LEITSTAND, "enter", tmp_path, "floats", 2.5, *when, "--reason", "It's fouled")
    # A signal gets a new name, and takes over its history only later.
    for was in ["", "archive.was = 'n0', "]:
        renamed = SIGNALS.replace("n0 = { ", f"renamed = {{ {was}")
        project(tmp_path, server.port, TYPES + renamed)
        simulate(tmp_path)
        forward(tmp_path)
    entries = """SELECT name, value_float, reason, extract(epoch FROM until - time)::int
        FROM leitstand.entries JOIN leitstand.signals ON signals.id = signal"""
    for mishap in [
        "SELECT",
        f"\\i {tmp_path / 'dump.sql'}",
        "TRUNCATE leitstand.samples, leitstand.journal, leitstand.entries",
        "DROP SCHEMA leitstand CASCADE",
    ]:
        server.sql(mishap)
        forward(tmp_path)
        assert_same(server, tmp_path)
        assert server.sql(entries) == "floats|2.5|It's fouled|5"
    server.sql("UPDATE leitstand.format SET version = 2")
    forward(tmp_path)
    server.sql("UPDATE leitstand.format SET oldest = 2")
    assert "needs format 2" in failure(tmp_path)


def test_the_query_of_the_manual(server, tmp_path):
    level = "signal.basin.level = { type = 'float', initial = 2.5 }"
    project(tmp_path, server.port, level, station="north")
    run(LEITSTAND, "run", tmp_path, "--for", "1s")
    forward(tmp_path)
    page = (Path(__file__).parents[3] / "docs/postgresql.md").read_text()
    assert server.sql(page.split("```sql")[1].split("```")[0]).endswith("|2.5")


def test_stations_share_a_database_but_not_a_name(server, tmp_path):
    first, copy, other = (tmp_path / name for name in ["first", "copy", "other"])
    text = project(first, server.port)
    simulate(first)
    shutil.copytree(first, copy)
    with running(first, text):
        await_more(server)
        with running(copy, text) as plant:
            plant.await_log("station raised")
            assert "restored from a backup, or a copy of it is running" in plant.log()
    project(other, server.port)
    simulate(other)
    assert "belongs to another archive" in failure(other)
    project(other, server.port, station="south")
    for folder, station in [(other, "south"), (first, "north's")]:
        forward(folder)
        assert_same(server, folder, station)


def test_tls_and_the_password(server, tmp_path):
    ca, ca_key = make_certificate(tmp_path, "ca")
    signed = ["-CA", ca, "-CAkey", ca_key, "-addext", "basicConstraints=CA:false"]
    own = make_certificate(server.folder, "db", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    project(tmp_path, server.port, more="ca = 'ca.pem'")
    simulate(tmp_path)
    assert "offers no TLS" in failure(tmp_path)
    server.stop()
    server.own(own[1])
    server.configure(ssl="on", ssl_cert_file=own[0], ssl_key_file=own[1])
    server.start()
    forward(tmp_path)
    assert_same(server, tmp_path)

    (tmp_path / "password").write_text("a wrong word")
    message = failure(tmp_path)
    assert "password authentication failed" in message and "a wrong word" not in message
    project(tmp_path, server.port, more="tls = true")
    assert "TLS failed" in failure(tmp_path)


def test_a_silent_server_holds_up_neither_plant_nor_reload_nor_stop(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = silent.getsockname()[1]
        with running(tmp_path, project(tmp_path, port, more="timeout = '24h'")) as plant:
            with silent.accept()[0]:
                wait_for("samples", plant.history)
                project(tmp_path, port, more="timeout = '2s'")
                plant.await_log("no answer within 2s")
            project(tmp_path, port, more="timeout = '23h'")
            plant.await_log("project reloaded", 2)
