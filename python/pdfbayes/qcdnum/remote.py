"""The parent's side of a worker process: starting it, talking to it, and telling why it ended."""

import contextlib
import logging
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from pdfbayes.qcdnum.errors import QcdnumError
from pdfbayes.qcdnum.trampoline import Callback

logger = logging.getLogger("pdfbayes.qcdnum")

# A fresh interpreter, unlike one from multiprocessing, never imports the user's script.
BOOTSTRAP = (
    "import sys; sys.path[:] = sys.argv[4:]; from pdfbayes.qcdnum.worker import main; main(*map(int, sys.argv[1:4]))"
)
ENVIRONMENT = {"GFORTRAN_UNBUFFERED_ALL": "y", "OPENBLAS_NUM_THREADS": "1"}
MESSAGE_LINES = 15


class Worker:
    """A process that holds ``factory(*arguments)``. It ends when this object is closed or lost, or Python ends."""

    def __init__(self, factory: Callable[..., object], *arguments: object) -> None:
        #: Where QCDNUM writes its messages, if the user has sent them to a file.
        self.message_file: Path | None = None
        self._ending: str | None = None
        self._owner = os.getpid()
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the process)
        self._logged = 0
        self._process, self._requests, self._replies = _start(self._output)
        self._stop = weakref.finalize(
            self, _stop, self._owner, self._process, self._requests, self._replies, self._output
        )
        try:
            self._exchange(("create", (factory, arguments)), "start-up")
        except BaseException:
            self.close()
            raise

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def usable(self) -> bool:
        """Whether the process runs, and belongs to this one."""
        return self._ending is None and os.getpid() == self._owner and self._process.poll() is None

    def request(self, label: str, method: str, *arguments: object) -> Any:
        """Call a method of the held object. A Callback among the arguments runs here. ``label`` is for errors."""
        function = next((a.function for a in arguments if isinstance(a, Callback)), None)
        sent = tuple(Callback(a.prototype, None) if isinstance(a, Callback) else a for a in arguments)
        return self._exchange(("call", (method, sent)), label, function)

    def close(self, reason: str = "it was closed") -> None:
        self._ending = self._ending or reason
        self._stop()

    def _exchange(self, message: tuple[str, Any], label: str, function: Any = None) -> Any:
        if os.getpid() != self._owner:
            raise QcdnumError("This session belongs to the process from which this one was forked. Start a new one.")
        self._check_open()
        start = self._logged
        failure: BaseException | None = None
        try:
            kind, content = self._round_trip(message)
            while kind == "callback":
                try:
                    answer = "result", function(*content)
                except BaseException as error:
                    failure, answer = error, ("error", None)
                if self._ending is not None:
                    break
                kind, content = self._round_trip(answer)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            self._check_open()  # another thread may have closed it
            death = self._death(label, start)
            if failure is None:
                raise death from None
            failure.add_note(f"After this, {death}")
        except BaseException:
            # Fortran cannot be stopped half-way, and half a message may be in the pipe.
            self.close(f"{label} was interrupted")
            raise
        if failure is not None:
            raise failure
        self._check_open()
        if kind == "error":
            raise content
        return content

    def _check_open(self) -> None:
        if self._ending is not None:
            raise QcdnumError(f"This session has ended, so start a new one. The cause: {self._ending}")

    def _round_trip(self, message: tuple[str, Any]) -> tuple[str, Any]:
        self._requests.write(pickle.dumps(message))
        self._requests.flush()
        reply = pickle.load(self._replies)
        self._log()
        return reply

    def _printed(self, start: int) -> bytes:
        descriptor = self._output.fileno()
        size = os.fstat(descriptor).st_size
        return os.pread(descriptor, size - start, start) if size > start else b""

    def _log(self) -> None:
        if printed := self._printed(self._logged):
            self._logged += len(printed)
            for line in printed.decode(errors="replace").splitlines():
                if line.strip():
                    logger.info("%s", line.rstrip())

    def _death(self, label: str, start: int) -> QcdnumError:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout=5)
        self._log()
        status = self._process.returncode
        crashed = status is not None and status < 0
        what = f"crashed in {label} ({signal.strsignal(-status)})" if crashed else f"stopped in {label}"
        text = _last_error(self.message_file) + self._printed(start).decode(errors="replace")
        lines = [line.strip() for line in text.splitlines() if line.strip(" -") and "floating-point exc" not in line]
        message = "\n    ".join([f"QCDNUM {what}:", *lines[-MESSAGE_LINES:]]) if lines else f"QCDNUM {what}."
        self.close(message)
        return QcdnumError(message)


def _last_error(path: Path | None) -> str:
    """The end of a message file, from the last line that announces a STOP."""
    if path is None or not path.is_file():
        return ""
    lines = path.read_text(errors="replace").splitlines(keepends=True)[-MESSAGE_LINES:]
    announcing = [i for i, line in enumerate(lines) if "STOP" in line]
    return "".join(lines[max(announcing, default=-3) :])


def _start(output: IO[bytes]) -> tuple[subprocess.Popen[bytes], IO[bytes], IO[bytes]]:
    their_requests, requests = os.pipe()
    replies, their_replies = os.pipe()
    numbers = map(str, (os.getpid(), their_requests, their_replies))
    try:
        process = subprocess.Popen(
            [sys.executable, "-c", BOOTSTRAP, *numbers, *map(str, sys.path)],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            pass_fds=(their_requests, their_replies),
            env=os.environ | ENVIRONMENT,
            start_new_session=True,  # Ctrl-C is the parent's to handle, and must spare a session that is idle
        )
    except BaseException:
        os.close(requests)
        os.close(replies)
        raise
    finally:
        os.close(their_requests)
        os.close(their_replies)
    return process, os.fdopen(requests, "wb"), os.fdopen(replies, "rb")


def _stop(owner: int, process: subprocess.Popen[bytes], *files: IO[bytes]) -> None:
    if os.getpid() == owner:
        process.kill()
        process.wait()
    for file in files:
        with contextlib.suppress(BrokenPipeError):
            file.close()
