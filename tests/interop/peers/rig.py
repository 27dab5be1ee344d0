"""What the tests share: a running plant, its peers' processes, and the line between them."""

import csv
import getpass
import os
import select
import socket
import subprocess
import sys
import threading
import time
import tty
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import groupby
from pathlib import Path
from typing import Self

LEITSTAND = os.environ["LEITSTAND"]
RESTARTS = 20
# Only so that a broken test ends.
PATIENCE = 120


def wait_for(what: str, holds: Callable[[], object], pause: float = 0.05) -> None:
    deadline = time.monotonic() + PATIENCE
    while not holds():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(pause)


def run(*command: object) -> str:
    words = [str(word) for word in command]
    ended = subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE, check=False)
    assert ended.returncode == 0, f"{words}\n{ended.stdout}{ended.stderr}"
    return ended.stdout


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def script(name: str, *arguments: object) -> list[object]:
    return [sys.executable, Path(__file__).with_name(name), *arguments]


def make_certificate(folder: Path, name: str, *options: object) -> tuple[Path, Path]:
    """Gives its file and that of its key."""
    certificate, key = folder / f"{name}.pem", folder / f"{name}-key.pem"
    request = f"openssl req -x509 -newkey rsa:2048 -nodes -subj /CN={name}"
    run(*request.split(), "-out", certificate, "-keyout", key, *options)
    return certificate, key


class Peer:
    """A program that is ready once it listens on its port, or without one at once."""

    def __init__(self, command: list[object], port: int | None) -> None:
        self.command, self.port = [str(word) for word in command], port

    def start(self) -> None:
        self.process = subprocess.Popen(self.command)
        wait_for(f"{self.command} to listen", self._is_ready)

    def _is_ready(self) -> bool:
        assert self.process.poll() is None, f"{self.command} has ended"
        with socket.socket() as probe:
            return self.port is None or probe.connect_ex(("127.0.0.1", self.port)) == 0

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()


def mosquitto(folder: Path, port: int, *lines: str) -> Peer:
    head = [f"user {getpass.getuser()}", "log_type error", f"listener {port} 127.0.0.1"]
    (folder / "mosquitto.conf").write_text("\n".join([*head, *lines, ""]))
    return Peer(["mosquitto", "-c", folder / "mosquitto.conf"], port)


class Line:
    """Carries bytes between the plant and a peer, and can kill the peer halfway through a reply."""

    def __init__(self) -> None:
        self._victim: Peer | None = None

    def kill_in_a_reply(self, peer: Peer) -> None:
        self._victim = peer
        wait_for("a reply", lambda: self._victim is None)

    def _carry(self, plant: int, peer: int) -> None:
        with suppress(OSError):
            while True:
                source = select.select([plant, peer], [], [])[0][0]
                if not (data := os.read(source, 4096)):
                    return
                if source == peer and self._victim:
                    os.write(plant, data[: len(data) // 2])
                    self._victim.kill()
                    self._victim = None
                else:
                    os.write(peer if source == plant else plant, data)

    def to_port(self, port: int) -> int:
        """Gives the port for the plant."""
        listener = socket.create_server(("127.0.0.1", 0))

        def connect(near: socket.socket) -> None:
            with near, suppress(OSError), socket.create_connection(("127.0.0.1", port)) as far:
                self._carry(near.fileno(), far.fileno())

        def accept() -> None:
            while True:
                threading.Thread(target=connect, args=[listener.accept()[0]], daemon=True).start()

        threading.Thread(target=accept, daemon=True).start()
        return int(listener.getsockname()[1])

    def null_modem(self) -> list[str]:
        """Gives the plant's pseudo-terminal and the peer's."""
        masters, ends = zip(os.openpty(), os.openpty(), strict=True)
        for end in ends:
            tty.setraw(end)
        threading.Thread(target=self._carry, args=masters, daemon=True).start()
        return [os.ttyname(end) for end in ends]


class Plant:
    def __init__(self, folder: Path, process: "subprocess.Popen[str]") -> None:
        self.folder, self.process = folder, process

    def log(self) -> str:
        return (self.folder / "log").read_text()

    def await_log(self, text: str, count: int = 1) -> None:
        wait_for(text, lambda: self.log().count(text) >= count)

    def history(self) -> list[dict[str, str]]:
        return list(csv.DictReader(run(LEITSTAND, "history", self.folder).splitlines()))

    def await_values(self, wanted: dict[str, str]) -> None:
        """For a signal that is not good, its quality counts as its value."""
        latest: dict[str, str] = {}

        def holds() -> bool:
            for row in self.history():
                latest[row["signal"]] = row["value" if row["quality"] == "good" else "quality"]
            return wanted.items() <= latest.items()

        try:
            wait_for("values", holds)
        except AssertionError as error:
            wrong = {name: latest.get(name) for name in wanted if latest.get(name) != wanted[name]}
            raise AssertionError(f"these are not as expected: {wrong}") from error

    def write(self, signal: str, value: str) -> None:
        print(f"{signal} = {value}", file=self.process.stdin, flush=True)

    def _links(self) -> list[str]:
        links = []
        for descriptor in Path(f"/proc/{self.process.pid}/fd").iterdir():
            with suppress(FileNotFoundError):
                links.append(os.readlink(descriptor))
        return [link for link in links if link.startswith(("socket:", "/dev/pts/"))]

    def _await_spans(self, values: dict[str, str], count: int) -> None:
        """Waits until each signal has been good so many times, with a gap between them."""

        def spans(rows: list[dict[str, str]], name: str) -> int:
            qualities = (row["quality"] for row in rows if row["signal"] == name)
            return sum(quality == "good" for quality, _ in groupby(qualities))

        def holds() -> bool:
            rows = self.history()
            return all(spans(rows, name) >= count for name in values)

        wait_for(f"{count} spans of good values", holds)

    def survive_restarts(self, peer: Peer, line: Line, values: dict[str, str]) -> None:
        """Every other restart is in the middle of a reply. The values must stay what they are."""
        self.await_values(values)
        links, lost = len(self._links()), self.log().count("link raised")
        for count in range(1, RESTARTS + 1):
            if count % 2:
                line.kill_in_a_reply(peer)
            else:
                peer.kill()
            self.await_log("link raised", lost + count)
            peer.start()
            self.await_log("link cleared", lost + count)
            # A link that fails at once is tried less and less often.
            time.sleep(1)
            self._await_spans(values, count + 1)
        wait_for("sockets to be closed", lambda: len(self._links()) <= links)
        self.await_values(values)
        good = [it for it in self.history() if it["signal"] in values and it["quality"] == "good"]
        assert all(it["value"] == values[it["signal"]] for it in good)


@contextmanager
def running(folder: Path, text: str) -> Iterator[Plant]:
    (folder / "plant.toml").write_text(f"format = 1\n{text}")
    command = [LEITSTAND, "run", str(folder), "--console"]
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log, text=True)
    plant = Plant(folder, process)
    try:
        wait_for("the start", lambda: "run started" in plant.log() or process.poll() is not None)
        assert process.poll() is None
        yield plant
    finally:
        process.terminate()
        status = process.wait()
        print(plant.log())
    assert status == 0


def signal(name: str, kind: str, source: str) -> str:
    """One of the device `d`."""
    return f"signal.{name} = {{ type = '{kind}', source = {{ device = 'd', {source} }} }}\n"
