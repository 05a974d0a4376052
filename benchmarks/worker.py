"""A child process that runs functions for the benchmark, in this environment or the peers'."""

import contextlib
import os
import pickle
import signal
import socket
import subprocess
import sys
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent


class UnavailableError(Exception):
    """Something that a measurement needs is not installed."""


class WorkerError(Exception):
    """The function raised, or the process died."""


def peers_python() -> str:
    python = Path(os.environ.get("GSTRUCT_PEERS") or ROOT / ".venv-peers") / "bin" / "python"
    if not python.exists():
        raise UnavailableError(f"no {python}: run `make bench`, or set GSTRUCT_PEERS")
    return str(python.absolute())


class Worker:
    """``call(function, *args)`` returns ``function(subject, *args)``, computed in the child."""

    def __init__(self, subject: Any = None, python: str = sys.executable) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self.process = subprocess.Popen(
                [python, "-c", f"from {__name__} import serve; serve({theirs.fileno()})"],
                cwd=ROOT,
                pass_fds=[theirs.fileno()],
                stdout=subprocess.DEVNULL,
                start_new_session=True,  # so that closing ends its children, such as R, too
            )
        self._connection = Connection(ours.detach())
        _send(self._connection, subject)

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        self._connection.close()

    def call(self, function: Callable[..., Any], *args: Any, limit: float | None = None) -> Any:
        self.submit(function, *args)
        return self.result(limit)

    def submit(self, function: Callable[..., Any], *args: Any) -> None:
        _send(self._connection, (function, args))

    def result(self, limit: float | None = None) -> Any:
        """The answer; after a TimeoutError the child is still at work."""
        if not self._connection.poll(limit):
            raise TimeoutError(f"no answer in {limit:g} s")
        try:
            answer = self._connection.recv()
        except (EOFError, ConnectionError):
            raise WorkerError(f"the process ended with code {self.process.wait()}") from None
        if isinstance(answer, Exception):
            raise answer
        return answer


def serve(descriptor: int) -> None:
    # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    connection = Connection(descriptor)
    with contextlib.suppress(EOFError):
        subject = connection.recv()
        while True:
            function, args = connection.recv()
            _send(connection, _attempt(function, subject, *args))


def _attempt(function: Callable[..., Any], *args: Any) -> Any:
    try:
        return function(*args)
    except (UnavailableError, FileNotFoundError) as error:
        return UnavailableError(str(error))
    except Exception as error:
        traceback.print_exc()
        return WorkerError(f"{type(error).__name__}: {error}")


def _send(connection: Connection, message: Any) -> None:
    # NumPy 1 cannot read the arrays that NumPy 2 writes with protocol 5.
    connection.send_bytes(pickle.dumps(message, protocol=4))
