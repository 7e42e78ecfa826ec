"""Keeps Ctrl-C from losing draws that are already made."""

import contextlib
import signal
import threading
from collections.abc import Iterator

#: The command line turns the last two into KeyboardInterrupt as well.
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Run Python's signal handlers only after the block, and drop their KeyboardInterrupt: the sampling has ended."""
    received: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    handled = [number for number in _SIGNALS if is_main and callable(signal.getsignal(number))]
    previous = {number: signal.signal(number, lambda caught, _: received.append(caught)) for number in handled}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        for caught in received:
            with contextlib.suppress(KeyboardInterrupt):
                signal.raise_signal(caught)
