"""Ctrl-C, the SIGTERM with which a batch system ends a job, and the SIGHUP of a lost connection."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator
from types import FrameType

#: The status with which a shell reports Ctrl-C.
INTERRUPTED = 130
#: Seconds after an interrupt in which more of them are dropped.
GRACE = 10.0
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def signals_as_interrupt() -> contextlib.AbstractContextManager[None]:
    """Let each signal raise KeyboardInterrupt. One that comes right after another would lose what that one kept."""
    latest: float | None = None

    def interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal latest
        if latest is None or time.monotonic() - latest > GRACE:
            latest = time.monotonic()
            raise KeyboardInterrupt

    return _handled(interrupt)


@contextlib.contextmanager
def postponed_interrupts() -> Iterator[None]:
    """Let the block finish before a signal takes effect."""
    received: list[int] = []
    with _handled(lambda number, _: received.append(number)):
        yield
    if received:
        raise KeyboardInterrupt


@contextlib.contextmanager
def _handled(handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    """A signal that the parent process chose to ignore stays ignored. Only the main thread receives any."""
    is_main = threading.current_thread() is threading.main_thread()
    previous = {n: signal.signal(n, handler) for n in _SIGNALS if is_main and signal.getsignal(n) != signal.SIG_IGN}
    try:
        yield
    finally:
        for number, old in previous.items():
            signal.signal(number, old)
