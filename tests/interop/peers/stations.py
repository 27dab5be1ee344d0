"""For plants that talk to each other: a station to restart, and a link to cut."""

import select
import socket
import subprocess
import threading
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Self

from rig import LEITSTAND, Plant, wait_for


class Cable:
    """Leads from its own port to another. While it is cut, it swallows all and closes nothing."""

    def __init__(self, target: int) -> None:
        self._target = target
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = int(self._listener.getsockname()[1])
        self._is_cut = False
        self._cuts = 0
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self) -> None:
        self._is_cut = True
        self._cuts += 1

    def mend(self) -> None:
        """Only new connections work."""
        self._is_cut = False

    def _accept(self) -> None:
        while True:
            near = self._listener.accept()[0]
            threading.Thread(target=self._carry, args=[near], daemon=True).start()

    def _carry(self, near: socket.socket) -> None:
        cuts = self._cuts
        if self._is_cut:
            return near.close()
        with near, suppress(OSError), socket.create_connection(("127.0.0.1", self._target)) as far:
            ends = [near, far]
            while ends:
                source = select.select(ends, [], [])[0][0]
                data = source.recv(65536)
                if cuts == self._cuts:
                    if not data:
                        return
                    (far if source is near else near).sendall(data)
                elif not data:
                    ends.remove(source)


class Station(Plant):
    """Its log goes on through all of its runs."""

    def __init__(self, folder: Path, text: str, *options: str) -> None:
        self.folder, self._options = folder, options
        folder.mkdir()
        (folder / "plant.toml").write_text(f"format = 1\n{text}")
        (folder / "log").touch()

    def start(self) -> None:
        runs = self.log().count("run started")
        command = [LEITSTAND, "run", str(self.folder), "--console", *self._options]
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=log, stderr=log, text=True
            )

        def has_started() -> bool:
            assert self.process.poll() is None, self.log()
            return self.log().count("run started") > runs

        wait_for("the start", has_started)

    def stop(self) -> None:
        self.process.terminate()
        assert self.process.wait() == 0

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def samples(self, folder: str = "") -> Counter[tuple[str, str, str, str]]:
        """Time, signal, value and quality of those in a folder, whose name is left out."""
        return Counter(
            (row["time"], row["signal"].removeprefix(folder), row["value"], row["quality"])
            for row in self.history()
            if row["signal"].startswith(folder)
        )

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        print(f"--- {self.folder.name}\n{self.log()}")


def broker_keys(port: int) -> str:
    return f"[device.d]\nplugin = 'mqtt'\naddress = '127.0.0.1:{port}'\ntimeout = '2s'\n"
