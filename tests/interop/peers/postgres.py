"""Debian's PostgreSQL in a temporary folder, on a free port of the loopback interface."""

import json
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

from rig import free_port, run, wait_for

PASSWORD = "open 'sesame'"


def _program(name: str) -> Path:
    versions = Path("/usr/lib/postgresql").glob(f"*/bin/{name}")
    return max(versions, key=lambda path: float(path.parts[-3]))


class Postgres:
    """The role `plant` logs in with `PASSWORD`, and owns the database `plant` and no more."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.port = folder, free_port()
        # The server refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        self.own(folder)
        options = ["--no-sync", "--encoding=UTF8", "--locale=C", "--username=admin"]
        options += ["--auth-local=trust", "--auth-host=scram-sha-256"]
        assert self._spawn("initdb", *options).wait() == 0, self.log()
        self.configure(listen_addresses="127.0.0.1", port=self.port, unix_socket_directories=folder)
        # Unlike the usual kind, this goes with the folder if the server is killed.
        self.configure(dynamic_shared_memory_type="mmap")

    def _spawn(self, name: str, *options: str) -> "subprocess.Popen[bytes]":
        with (self.folder / "log").open("a") as log:
            command = [str(_program(name)), "-D", str(self.folder / "data"), *options]
            return subprocess.Popen(
                command, user=self._user, cwd=self.folder, stdout=log, stderr=log
            )

    def own(self, path: Path) -> None:
        """Gives the server a file."""
        if self._user:
            shutil.chown(path, self._user)

    def log(self) -> str:
        return (self.folder / "log").read_text()

    def configure(self, **settings: object) -> None:
        """They hold from the next start."""
        with (self.folder / "data/postgresql.conf").open("a") as file:
            file.writelines(f"{name} = '{value}'\n" for name, value in settings.items())

    def _client(self) -> list[str]:
        return ["-h", str(self.folder), "-p", str(self.port), "-U", "admin"]

    def start(self) -> None:
        self.process = self._spawn("postgres")

        def is_ready() -> bool:
            if self.process.poll() is not None:
                # The processes of a killed server have yet to let go of its memory.
                assert "pre-existing shared memory" in self.log(), self.log()
                self.process = self._spawn("postgres")
            probe = [str(_program("pg_isready")), "-q", "-d", "postgres", *self._client()]
            return subprocess.run(probe, check=False).returncode == 0

        wait_for("PostgreSQL", is_ready)

    def stop(self) -> None:
        self.process.send_signal(signal.SIGINT)
        self.process.wait()

    def kill(self) -> None:
        """`kill -9` for the server and all its processes."""
        pid = self.process.pid
        self.process.send_signal(signal.SIGSTOP)
        for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
            with suppress(ProcessLookupError):
                os.kill(int(child), signal.SIGKILL)
        self.process.kill()
        self.process.wait()

    def sql(self, *commands: str, database: str = "plant") -> str:
        """Runs statements, or commands of psql, as the superuser."""
        options = ["-XAtq", "-v", "ON_ERROR_STOP=1", "-d", database, *self._client()]
        return run(_program("psql"), *options, *(f"--command={it}" for it in commands)).strip()

    def rows(self, query: str) -> list[dict[str, Any]]:
        text = self.sql(f"SELECT coalesce(json_agg(it), '[]') FROM ({query}) it")
        return list(json.loads(text))

    def dump(self, file: Path) -> None:
        """`sql(f"\\i {file}")` restores it."""
        run(_program("pg_dump"), "--clean", "-f", file, "-d", "plant", *self._client())

    def create_database(self) -> None:
        role = f"CREATE ROLE plant LOGIN PASSWORD $${PASSWORD}$$"
        self.sql(role, "CREATE DATABASE plant OWNER plant", database="postgres")


@contextmanager
def postgres(**settings: object) -> Iterator[Postgres]:
    with tempfile.TemporaryDirectory(prefix="postgres-") as folder:
        server = Postgres(Path(folder))
        server.configure(**settings)
        try:
            server.start()
            server.create_database()
            yield server
        finally:
            server.process.send_signal(signal.SIGQUIT)
            server.process.wait()


Moment = Literal["in COPY", "before COMMIT", "after COMMIT", "COMMIT is late"]


class Cutter:
    """Carries connections to a server, and cuts one at a moment of a transaction with samples."""

    def __init__(self, server: Postgres) -> None:
        self._server = server
        self._moment: Moment | None = None
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = int(self._listener.getsockname()[1])
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self, moment: Moment) -> None:
        self._moment = moment
        wait_for(moment, lambda: self._moment is None)

    def _accept(self) -> None:
        while True:
            near = self._listener.accept()[0]
            threading.Thread(target=self._carry, args=[near], daemon=True).start()

    def _carry(self, near: socket.socket) -> None:
        address = ("127.0.0.1", self._server.port)
        with near, suppress(OSError), socket.create_connection(address) as far:
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            answers = threading.Thread(target=self._answer, args=[far, near], daemon=True)
            answers.start()
            has_rows = False
            while data := near.recv(1 << 16):
                has_rows |= b"COPY leitstand.samples" in data
                trigger = b"PGCOPY" if self._moment == "in COPY" else b"COMMIT\0"
                if has_rows and self._moment and trigger in data:
                    near.shutdown(socket.SHUT_RDWR)
                    self._finish(far, data)
                    break
                has_rows &= b"COMMIT\0" not in data
                far.sendall(data)
            far.shutdown(socket.SHUT_WR)
            answers.join()

    def _finish(self, far: socket.socket, data: bytes) -> None:
        if self._moment == "COMMIT is late":
            waiting = "SELECT FROM pg_stat_activity WHERE wait_event_type = 'Lock'"
            wait_for("the next connection", lambda: self._server.rows(waiting))
        if self._moment != "before COMMIT":
            far.sendall(data)
        self._moment = None

    @staticmethod
    def _answer(far: socket.socket, near: socket.socket) -> None:
        with suppress(OSError):
            while data := far.recv(1 << 16):
                near.sendall(data)
