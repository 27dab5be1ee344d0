"""Forwarding beside `psql \\copy`, which loads the same rows into the same table.

LEITSTAND=target/release/leitstand python3 tests/interop/peers/bench_postgres.py [SECONDS]
"""

import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from postgres import PASSWORD, Postgres, postgres
from rig import LEITSTAND, run

SIGNALS = 1000
SECONDS = int(sys.argv[1]) if len(sys.argv) > 1 else 3000
REPEATS = 3


def record(folder: Path, server: Postgres, forwards_at_once: bool) -> None:
    plant = "format = 1\ndevice.model.plugin = 'sim'\n"
    source = "{ device = 'model', block = 'value', input = 10, noise = 1 }"
    plant += "".join(
        f"signal.n{n} = {{ type = 'float', source = {source} }}\n" for n in range(SIGNALS)
    )
    forward = f"""[device.archive]
        plugin = 'archive'
        [device.archive.forward]
        address = '127.0.0.1:{server.port}'
        database = 'plant'
        user = 'plant'
        password.file = 'password'
        station = 'bench'"""
    (folder / "password").write_text(PASSWORD)
    (folder / "plant.toml").write_text(plant + forward * forwards_at_once)
    if forwards_at_once:
        # The server knows the station before the outage begins.
        run(LEITSTAND, "run", folder, "--virtual", "--for", "1s")
        run(LEITSTAND, "archive", "forward", folder)
    run(LEITSTAND, "run", folder, "--virtual", "--for", f"{SECONDS}s")
    (folder / "plant.toml").write_text(plant + forward)


def rate(server: Postgres, load: Callable[[], object]) -> float:
    """In million samples a second."""
    count = "SELECT count(*) FROM leitstand.samples"
    has_table = server.sql("CHECKPOINT", "SELECT to_regclass('leitstand.samples')")
    before = int(server.sql(count)) if has_table else 0
    began = time.perf_counter()
    load()
    seconds = time.perf_counter() - began
    loaded = int(server.sql(count)) - before
    assert loaded >= SIGNALS * SECONDS, loaded
    return loaded / seconds / 1e6


def measure(folder: Path, server: Postgres, forwards_at_once: bool) -> list[float]:
    record(folder, server, forwards_at_once)
    rates = [rate(server, lambda: run(LEITSTAND, "archive", "forward", folder))]
    for form in ["csv", "binary"]:
        file = f"'{folder / form}' (FORMAT {form})"
        server.sql(f"\\copy leitstand.samples TO {file}", "TRUNCATE leitstand.samples")
        rates.append(rate(server, partial(server.sql, f"\\copy leitstand.samples FROM {file}")))
    server.sql("DROP SCHEMA leitstand CASCADE")
    shutil.rmtree(folder / "data")
    return rates


def main() -> None:
    with postgres() as server, tempfile.TemporaryDirectory() as folder:
        print(f"PostgreSQL {server.sql('SHOW server_version')}, {SIGNALS * SECONDS} samples")
        print(f"Million samples a second, medians of {REPEATS}")
        for name, at_once in [("After an outage", True), ("An archive's history", False)]:
            runs = [measure(Path(folder), server, at_once) for _ in range(REPEATS)]
            own, text, binary = map(median, zip(*runs, strict=True))
            print(
                f"{name}: Leitstand {own:.2f}, \\copy of CSV {text:.2f} and binary {binary:.2f};"
                f" {own / max(text, binary):.2f} of the faster"
            )


if __name__ == "__main__":
    main()
