"""The process that fits for one R session: ``python -m mvb._r.worker FOLDER``.

It keeps nothing between calls, so R stops a fit by ending it, and starts another at the next call.
It listens on the loopback interface for a single client, which must repeat a secret that is left in
the R session's private folder.
"""

import contextlib
import gc
import hmac
import io
import os
import queue
import secrets
import signal
import socket
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from . import wire
from .calls import answer
from .values import from_r, to_r

_PATIENCE = 60.0


class _Console(io.TextIOBase):
    """Sends what a fit prints to R, so that `sink` and knitr capture it."""

    def __init__(self, send: Callable[[wire.Vector], None]) -> None:
        self._send = send

    def write(self, text: str) -> int:
        self._send(wire.Vector.strings([text]))
        return len(text)


def accept(folder: Path, ready: Callable[[], Any] = lambda: None) -> socket.socket:
    secret = secrets.token_hex(16)
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(_PATIENCE)
        (folder / "draft").write_text(f"{server.getsockname()[1]}\n{secret}\n{os.getpid()}\n")
        (folder / "draft").replace(folder / "address")
        ready()
        while True:
            connection = server.accept()[0]
            connection.settimeout(10)
            with contextlib.suppress(OSError):
                if hmac.compare_digest(connection.recv(len(secret)), secret.encode()):
                    connection.settimeout(None)
                    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    return connection
            connection.close()


def serve(connection: socket.socket, hung_up: Callable[[], Any]) -> None:
    """Answer requests until R hangs up, which `hung_up` hears of even during a fit."""
    requests: queue.SimpleQueue[wire.Vector | None] = queue.SimpleQueue()
    lock = threading.Lock()

    def listen() -> None:
        try:
            with contextlib.suppress(EOFError, OSError), connection.makefile("rb") as stream:
                while True:
                    requests.put(wire.read(stream))
        except MemoryError:
            print("the data do not fit in memory beside R's copy", file=sys.stderr, flush=True)
        finally:
            hung_up()
            requests.put(None)

    def send(message: wire.Vector | None) -> None:
        with lock:
            wire.write(replies, message)

    def ask(question: Any) -> Any:
        send(to_r(question))
        return from_r(requests.get())

    threading.Thread(target=listen, daemon=True).start()
    with connection.makefile("wb") as replies, contextlib.redirect_stdout(_Console(send)):
        while (request := requests.get()) is not None:
            send(answer(request, ask))
            del request  # or R's data would stay in memory until the next call
            gc.collect(0)


def _report_ready() -> None:
    """R reads this line, and then closes its end."""
    print("ready", flush=True)
    os.dup2(2, 1)


if __name__ == "__main__":
    if os.name == "posix":
        # R's pipes, files and sockets, which would stay open for as long as this process lives.
        os.closerange(3, 1 + max(map(int, os.listdir("/dev/fd"))))
    gc.set_threshold(50_000)  # or the first fit's imports would be swept again and again
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for R to handle
    serve(accept(Path(sys.argv[1]), _report_ready), lambda: os._exit(0))
