"""Python functions as Fortran sees them, and compiled functions as Python sees them."""

import ctypes
import math
import signal
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

#: The prototype of the subroutine that reads a data card. Any other is a function that returns a double, spelt with
#: a letter for each argument: i for an integer, d for a double, l for a logical.
CARD = "card"

_TYPES: dict[str, Any] = {"i": ctypes.c_int, "d": ctypes.c_double, "l": ctypes.c_int}
_INT = ctypes.POINTER(ctypes.c_int)


class Callback(NamedTuple):
    """A function that Fortran calls: a Python one, or the address of a compiled one."""

    prototype: str
    function: Callable[..., float] | int | None


def c_type(prototype: str) -> Any:
    """The ctypes function type of a prototype."""
    if prototype == CARD:
        text: list[Any] = [ctypes.c_void_p, _INT]
        return ctypes.CFUNCTYPE(None, *text * 3, _INT, *[ctypes.c_size_t] * 3)
    return ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.POINTER(_TYPES[letter]) for letter in prototype])


def from_address(prototype: str, address: int) -> Callable[..., float]:
    """The compiled function at ``address``, taking Python values."""
    compiled = c_type(prototype)(address)

    def function(*values: float) -> float:
        return compiled(*[_TYPES[letter](value) for letter, value in zip(prototype, values, strict=True)])

    def card(*texts: str) -> float:
        status = ctypes.c_int(0)
        encoded = [text.encode() for text in texts]
        pairs = [item for text in encoded for item in (text, ctypes.c_int(len(text)))]
        compiled(*pairs, status, *map(len, encoded))
        return status.value

    return card if prototype == CARD else function


class Trampoline:
    """Stands between Fortran and a callback for the length of one routine.

    An exception cannot unwind Fortran. So it is kept, the callback is not called again, and it is raised once the
    routine has returned. Meanwhile Fortran gets NaN: unlike a number, that cannot pass for a result later, and
    does not trip the check for oscillating splines, which would STOP.
    """

    def __init__(self, callback: Callback) -> None:
        prototype, function = callback
        self._failure: BaseException | None = None
        self._in_callback = False
        self._is_python = callable(function)
        if callable(function):
            self._function = function
            self._logical = prototype.endswith("l")
            self.pointer = c_type(prototype)(self._on_card if prototype == CARD else self._on_numbers)
        else:
            self.pointer = ctypes.c_void_p(function)

    def run(self, routine: Callable[..., Any], *arguments: Any) -> Any:
        """Call the routine that was given the pointer."""
        # Raised on the way into a callback, before its try block, a KeyboardInterrupt would be dropped by ctypes.
        watch = (
            self._is_python
            and threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if watch:
            signal.signal(signal.SIGINT, self._on_interrupt)
        try:
            value = routine(*arguments)
        finally:
            if watch:
                signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._failure is not None:
            raise self._failure
        return value

    def _on_interrupt(self, *_: object) -> None:
        self._failure = KeyboardInterrupt()
        if self._in_callback:
            self._in_callback = False
            raise self._failure

    def _on_numbers(self, *pointers: Any) -> float:
        values = [pointer[0] for pointer in pointers]
        if self._logical:
            values[-1] = bool(values[-1])
        return self._guarded(values)

    def _on_card(self, *arguments: Any) -> None:
        texts = [ctypes.string_at(arguments[i], arguments[i + 1][0]).decode(errors="replace") for i in (0, 2, 4)]
        status = self._guarded(texts)
        arguments[6][0] = 0 if self._failure else int(status)

    def _guarded(self, values: list[Any]) -> float:
        if self._failure is not None:
            return math.nan
        try:
            self._in_callback = True
            value = self._function(*values)
            self._in_callback = False
        except BaseException as error:
            self._in_callback = False
            self._failure = error
            return math.nan
        return value
