"""Calls into the library in this process, by gfortran's conventions.

A name is lower-case with a trailing underscore, every argument goes by reference, and the lengths of the strings
follow the last argument. The Python type of an argument says what Fortran gets. Nothing here needs numpy.
"""

import ctypes
import os
import threading
from array import array
from collections.abc import Callable
from itertools import repeat
from typing import Any, NamedTuple

from pdfbayes.qcdnum.errors import QcdnumError, unusable
from pdfbayes.qcdnum.trampoline import Callback, Trampoline

#: The date of the SPLINT in QCDNUM 18-00/00, against which the declarations are checked.
OLDEST_SPLINT = 20220308

SCALARS: dict[type, Any] = {int: ctypes.c_int, float: ctypes.c_double, bool: ctypes.c_int}

type Returns = type[int] | type[float] | type[bool] | None


class Out(NamedTuple):
    """An output argument: one number, or an array of ``size`` doubles."""

    kind: type
    size: int | None = None


type Argument = int | float | bytes | array[int] | array[float] | Out | Callback

_in_use: set[int] = set()
_in_use_lock = threading.RLock()


class Library:
    """The loaded library. Its state is global, so a process holds one of these for each file."""

    def __init__(self, path: str) -> None:
        try:
            self._dll = ctypes.CDLL(path)
        except OSError as error:
            raise unusable(f"The QCDNUM library {path} cannot be loaded ({error}).") from None
        self._path = path
        self._functions: dict[str, Any] = {}
        try:
            self._check_version()
            self._claim()
        except QcdnumError:
            self._unload()
            raise

    def call(self, name: str, returns: Returns, *arguments: Argument) -> list[Any]:
        """The function's value, if it has one, followed by the output arguments."""
        function = self._function(name, returns)
        passed, lengths, outputs = [], [], []
        trampoline = None
        for argument in arguments:
            if isinstance(argument, Callback):
                trampoline = Trampoline(argument)
                passed.append(trampoline.pointer)
                continue
            storage = _storage(argument)
            passed.append(ctypes.byref(storage))
            if isinstance(argument, bytes):
                lengths.append(ctypes.c_size_t(len(argument)))
            elif isinstance(argument, Out):
                outputs.append(storage)
        value = trampoline.run(function, *passed, *lengths) if trampoline else function(*passed, *lengths)
        results = [array("d", bytes(out)) if isinstance(out, ctypes.Array) else out.value for out in outputs]
        return results if returns is None else [returns(value), *results]

    def map(self, name: str, returns: Returns, *arguments: Argument) -> "array[float]":
        """The values of a function of numbers, for each element of those arguments that are arrays (of one length)."""
        columns = [_references(argument) for argument in arguments]
        return array("d", map(self._function(name, returns), *columns))

    def close(self) -> None:
        """Unload the library, so that its next user finds it fresh."""
        with _in_use_lock:
            _in_use.discard(self._dll._handle)
            self._unload()

    def _function(self, name: str, returns: Returns) -> Callable[..., Any]:
        if name not in self._functions:
            try:
                function = self._dll[f"{name}_"]
            except AttributeError:
                raise unusable(f"The QCDNUM library {self._path} is too old or incomplete: it has no {name}.") from None
            function.restype = None if returns is None else SCALARS[returns]
            self._functions[name] = function
        return self._functions[name]

    def _check_version(self) -> None:
        # QCDNUM tells its own version only after qcinit, which is the user's to call.
        (date,) = self.call("isp_spvers", int)
        if date < OLDEST_SPLINT:
            raise unusable(f"The QCDNUM library {self._path} is too old: its SPLINT is {date}, not {OLDEST_SPLINT}.")

    def _claim(self) -> None:
        with _in_use_lock:
            if self._dll._handle in _in_use:
                raise QcdnumError(
                    "Another session with isolated=False is open, and the library has one state for each process."
                    " Close that session, or leave isolated=True."
                )
            _in_use.add(self._dll._handle)

    def _unload(self) -> None:
        self._functions.clear()
        if os.name == "posix":
            ctypes.CDLL(None).dlclose(ctypes.c_void_p(self._dll._handle))


def _storage(argument: Argument) -> Any:
    if isinstance(argument, Out):
        return SCALARS[argument.kind]() if argument.size is None else (ctypes.c_double * argument.size)()
    if isinstance(argument, bytes):
        return ctypes.create_string_buffer(argument)
    if isinstance(argument, array):
        return (ctypes.c_char * (len(argument) * argument.itemsize)).from_buffer(argument)
    return SCALARS[type(argument)](argument)


def _references(argument: Argument) -> Any:
    storage = _storage(argument)
    if isinstance(argument, array):
        return map(ctypes.byref, repeat(storage), range(0, len(storage), argument.itemsize))
    return repeat(ctypes.byref(storage))
