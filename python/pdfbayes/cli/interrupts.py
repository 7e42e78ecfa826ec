"""Ctrl-C, and the SIGTERM with which a batch system ends a job."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from types import FrameType

#: The status with which a shell reports Ctrl-C.
INTERRUPTED = 130


def termination_as_interrupt() -> contextlib.AbstractContextManager[None]:
    """Let SIGTERM do what Ctrl-C does, so that a job that runs out of time keeps its draws."""
    return _handled(signal.default_int_handler, signal.SIGTERM)


@contextlib.contextmanager
def postponed_interrupts() -> Iterator[None]:
    """Let the block finish before either signal takes effect."""
    received: list[int] = []
    with _handled(lambda number, _: received.append(number), signal.SIGINT, signal.SIGTERM):
        yield
    if received:
        raise KeyboardInterrupt


@contextlib.contextmanager
def _handled(handler: Callable[[int, FrameType | None], object], *numbers: int) -> Iterator[None]:
    """A signal that the parent process chose to ignore stays ignored. Only the main thread receives any."""
    is_main = threading.current_thread() is threading.main_thread()
    previous = {n: signal.signal(n, handler) for n in numbers if is_main and signal.getsignal(n) != signal.SIG_IGN}
    try:
        yield
    finally:
        for number, old in previous.items():
            signal.signal(number, old)
