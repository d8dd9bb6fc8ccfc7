"""The process that fits for one R process: ``python -m mvb._r.worker FOLDER [linger]``.

It keeps nothing between calls, so R stops a fit by ending it, and starts another at the next call.
It listens on the loopback interface, and leaves its address and a secret in the R session's private
folder. On Linux it goes on listening, and forks a copy of itself for each fork of the session.
"""

import contextlib
import gc
import hmac
import importlib
import io
import os
import secrets
import signal
import socket
import sys
import threading
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from . import wire
from .calls import answer
from .values import from_r, to_r

_PATIENCE = 60.0  # seconds without a client
_TICK = 0.2
_BUFFER = 2**16


class _Console(io.TextIOBase):
    """Sends what a fit prints to R, so that `sink` and knitr capture it."""

    def __init__(self, send: Callable[[wire.Vector], None]) -> None:
        self._send = send

    def write(self, text: str) -> int:
        self._send(wire.Vector.strings([text]))
        return len(text)


class Listener:
    """Admits the clients that repeat its secret. Its greeting shows that it wrote the address."""

    def __init__(self, folder: Path) -> None:
        self.server = socket.create_server(("127.0.0.1", 0), backlog=1024)
        self.secret, self.greeting = secrets.token_hex(16), secrets.token_hex(16)
        self.file, self.imports = folder / "address", folder / "imports"
        self.last_client = time.monotonic()
        lines = (self.server.getsockname()[1], self.secret, self.greeting, os.getpid())
        (folder / "draft").write_text("".join(f"{line}\n" for line in lines))
        (folder / "draft").replace(self.file)

    def accept(self, patience: float | None) -> socket.socket:
        self.server.settimeout(patience)
        while True:
            connection = self.server.accept()[0]
            connection.settimeout(10)
            with contextlib.suppress(OSError):
                if hmac.compare_digest(connection.recv(len(self.secret)), self.secret.encode()):
                    connection.settimeout(None)
                    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    return connection
            connection.close()

    def greet(self, connection: socket.socket) -> socket.socket:
        connection.sendall(f"{self.greeting}{os.getpid():16}".encode())
        return connection

    def linger(self) -> None:
        """Wait while the session lives and sends forks. R deletes the folder when it ends."""
        self.last_client = time.monotonic()
        while self.file.exists() and time.monotonic() - self.last_client < _PATIENCE:
            time.sleep(_TICK)


def serve(connection: socket.socket, abandoned: Callable[[], Any], busy: Any = None) -> None:
    """Answer requests, holding the lock `busy`, until R hangs up.

    If it does so in the middle of a fit, `abandoned` is called.
    """
    sending, done, busy = threading.Lock(), threading.Event(), busy or threading.Lock()

    def watch() -> None:
        with contextlib.suppress(OSError):
            while connection.recv(1, socket.MSG_PEEK):
                time.sleep(_TICK)
        if not done.wait(_TICK):
            abandoned()

    def send(message: wire.Vector | None) -> None:
        with sending:
            wire.write(replies, message)

    def ask(question: Any) -> Any:
        send(to_r(question))
        return from_r(wire.read(requests))

    threading.Thread(target=watch, daemon=True).start()
    with (
        contextlib.suppress(EOFError, OSError),
        io.BufferedReader(connection.makefile("rb", 0), _BUFFER) as requests,
        io.BufferedWriter(connection.makefile("wb", 0), _BUFFER) as replies,
        contextlib.redirect_stdout(_Console(send)),
    ):
        while True:
            try:
                request = wire.read(requests)
            except (MemoryError, ValueError) as error:
                reason = str(error) or "the data do not fit in memory beside R's copy"
                print(reason, file=sys.stderr, flush=True)
                break
            with busy:
                send(answer(request, ask))
            del request  # or R's data would stay in memory until the next call
            gc.collect(0)
    done.set()
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


def _serve_fork(listener: Listener, connection: socket.socket) -> None:
    """Then name the modules that it needed, so that later forks are born with them."""
    before = set(sys.modules)
    serve(listener.greet(connection), lambda: os._exit(0))
    if added := [name for name in list(sys.modules) if name not in before]:
        with contextlib.suppress(OSError), listener.imports.open("a") as file:
            file.write("".join(f"{name}\n" for name in added))


def _import_for_forks(file: Path) -> None:
    with contextlib.suppress(OSError):
        for name in file.replace(file.with_suffix(".taken")).read_text().split():
            with contextlib.suppress(Exception):
                importlib.import_module(name)


def _fork(listener: Listener, own: socket.socket, connection: socket.socket) -> None:
    _import_for_forks(listener.imports)
    gc.freeze()  # or a collection in the fork would copy every page
    try:
        with warnings.catch_warnings(action="ignore"):  # of a fork beside idle threads
            is_child = os.fork() == 0
        if is_child:
            try:
                os.close(listener.server.detach())
                os.close(own.detach())
                _serve_fork(listener, connection)
            finally:
                os._exit(0)
    finally:
        gc.unfreeze()


def fork_for_clients(listener: Listener, own: socket.socket, busy: Any) -> None:
    """A fork in the middle of a fit would be unsafe. A client that gets none starts a worker."""
    with listener.server:
        while True:
            with listener.accept(None) as connection, contextlib.suppress(OSError):
                listener.last_client = time.monotonic()
                if busy.acquire(timeout=0.02):
                    try:
                        _fork(listener, own, connection)
                    finally:
                        busy.release()


def main(folder: Path, lingers: bool) -> None:
    if os.name == "posix":
        # R's pipes, files and sockets, which would stay open for as long as this process lives.
        os.closerange(3, 1 + max(map(int, os.listdir("/dev/fd"))))
    gc.set_threshold(50_000)  # or the first fit's imports would be swept again and again
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for R to handle
    listener, busy = Listener(folder), threading.Lock()
    print("ready", flush=True)  # R reads this line, and then closes its end
    os.dup2(2, 1)
    own = listener.greet(listener.accept(_PATIENCE))
    # Elsewhere there is no fork, or the system's libraries do not survive one.
    if forks := sys.platform == "linux":
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        threading.Thread(target=fork_for_clients, args=(listener, own, busy), daemon=True).start()
    else:
        listener.file.unlink()
        listener.server.close()
    serve(own, lambda: os._exit(0), busy)
    if forks and lingers:
        listener.linger()


if __name__ == "__main__":
    main(Path(sys.argv[1]), "linger" in sys.argv[2:])
    os._exit(0)
