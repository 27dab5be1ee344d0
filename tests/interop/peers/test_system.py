"""A plant under a system whose clock jumps, as libfaketime makes it, and under systemd's socket."""

import json
import os
import socket
import subprocess
from collections import Counter
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from rig import LEITSTAND, PATIENCE, free_port, run, wait_for

EXAMPLES = sorted(path.name for path in (Path(__file__).parents[3] / "projects").iterdir())
BEAT = """
[device.beat]
plugin = "health"
every = "200ms"

[signal.lead]
type = "float"
source = { device = "beat", value = "lead" }
"""


@contextmanager
def station(folder, **environment):
    with (folder / "log").open("w") as log:
        command = [LEITSTAND, "run", folder / "plant", "--log", "json"]
        process = subprocess.Popen(command, stderr=log, env=os.environ | environment)
    try:
        yield process
    finally:
        process.terminate()
        status = process.wait(PATIENCE)
        print((folder / "log").read_text())
    assert status == 0


def history(plant, *options):
    rows = (line.split(",") for line in run(LEITSTAND, "history", plant, *options).splitlines()[1:])
    return [(datetime.fromisoformat(row[0]), row[1], row[2]) for row in rows]


@pytest.mark.parametrize("example", EXAMPLES)
def test_a_clock_that_jumps_neither_stalls_a_plant_nor_has_it_catch_up(tmp_path, example):
    plant, offset = tmp_path / "plant", tmp_path / "offset"
    run(LEITSTAND, "new", plant, "--from", example)
    port = str(free_port())
    for file in plant.glob("*.toml"):
        file.write_text(file.read_text().replace("5020", port))
    with (plant / "plant.toml").open("a") as file:
        file.write(BEAT)

    def set_clock(days):
        (tmp_path / "next").write_text(f"{days:+}d\n")
        (tmp_path / "next").replace(offset)

    def await_beats(text):
        wait_for(text, lambda: text in (tmp_path / "log").read_text())
        beats = len(history(plant, "--signal", "lead"))
        wait_for("steps", lambda: len(history(plant, "--signal", "lead")) >= beats + 8)

    set_clock(0)
    with station(
        tmp_path,
        LD_PRELOAD=str(next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))),
        FAKETIME_TIMESTAMP_FILE=str(offset),
        FAKETIME_CACHE_DURATION="1",
        DONT_FAKE_MONOTONIC="1",
    ):
        await_beats("started")
        set_clock(40)
        await_beats("stood still for 40d")
        set_clock(39)
        await_beats("is 1d ahead")

    samples = history(plant)
    began, lead = samples[0][0], float([it for it in samples if it[1] == "lead"][-1][2])
    assert lead == pytest.approx(86_400, abs=1)
    days = Counter(round((time - began) / timedelta(days=1)) for time, _, _ in samples)
    assert sorted(days) == [0, 40]
    # Catching up would give a signal thousands of samples at once.
    assert max(Counter((time, name) for time, name, _ in samples).values()) < 20
    events = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines()]
    assert len(events) < 300
    # Only a day on which the plant ran has a report, and midnight may have come in either.
    reported = {file.stem for file in (plant / "data/reports").glob("*-??-??.*")}
    assert len(reported) <= 3 and (reported or example != "waterworks")
    assert not [it for it in events if it.get("event") == "failed" and it["condition"] == "plugin"]


def test_systemd_hears_of_the_start_the_heartbeat_and_the_stop(tmp_path):
    run(LEITSTAND, "new", tmp_path / "plant")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(PATIENCE)
        with station(tmp_path, NOTIFY_SOCKET=str(tmp_path / "notify")):
            assert [systemd.recv(99) for _ in range(3)] == [b"READY=1\n"] + [b"WATCHDOG=1\n"] * 2
        while (said := systemd.recv(99)) == b"WATCHDOG=1\n":
            pass
        assert said == b"STOPPING=1\n"
