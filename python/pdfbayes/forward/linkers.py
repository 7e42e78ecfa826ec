"""Direct calls of the kernel from the code that PyTensor compiles, with Numba or as C.

Neither kind of code holds an address or a table. Numba's names them by symbols, which each process registers anew,
so that its disk cache serves other processes, and other tables of the same shapes.
"""

import hashlib
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import llvmlite.binding
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_njit

from pdfbayes.forward.kernel import Kernel

#: Changes with the code that this file generates. The Fortran is linked when that code is loaded, and is never cached.
_VERSION = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()

#: The kernels that Numba code refers to, by digest. Numba never unloads code, so they stay alive as long as it does.
_linked: dict[str, Kernel] = {}
_lock = threading.Lock()


@dataclass(frozen=True)
class Call:
    """One entry point of a kernel. It takes the table, the inputs, the outputs and a scratch array."""

    kernel: Kernel
    name: Literal["value", "adjoint"]
    inputs: dict[str, tuple[int, ...]]
    outputs: list[tuple[int, ...]]

    @property
    def address(self) -> int:
        return self.kernel.value_address if self.name == "value" else self.kernel.adjoint_address


def numba_function(call: Call) -> tuple[Any, str]:
    """A Numba function from the inputs to the outputs, and its key in PyTensor's cache."""
    outputs = [f"out_{i}" for i in range(len(call.outputs))]
    lines = [f"def fold_{call.name}({', '.join(call.inputs)}):"]
    for name, shape in call.inputs.items():
        wrong = " or ".join(f"{name}.shape[{axis}] != {length}" for axis, length in enumerate(shape))
        lines.append(f"if {wrong}: raise ValueError('{name} must have the shape {shape}.')")
    lines += [f"{name} = np.empty({shape})" for name, shape in zip(outputs, call.outputs, strict=True)]
    # Rounded up, so that tables of nearly equal rank share their code.
    work = f"np.empty(({1 << call.kernel.work_size.bit_length()},))"
    arrays = [*(f"np.ascontiguousarray({name})" for name in call.inputs), *outputs, work]
    lines += [f"enter(({', '.join(arrays)}))", f"return {', '.join(outputs)}"]
    source = "\n    ".join(lines)
    function = compile_numba_function_src(source, f"fold_{call.name}", {"np": np, "enter": _intrinsic(call)})
    return numba_njit(function), hashlib.sha256(f"{_VERSION} {_link(call)} {source}".encode()).hexdigest()


def _link(call: Call) -> tuple[str, str]:
    """Registers a symbol for the entry point, and one that tells only how many tables were linked before this one."""
    with _lock:
        kernel = _linked.setdefault(call.kernel.digest, call.kernel)
        entry = f"pdfbayes_fold_{call.name}_{kernel.variant}"
        table = f"pdfbayes_table_{list(_linked).index(kernel.digest)}"
        llvmlite.binding.add_symbol(entry, call.address)
        llvmlite.binding.add_symbol(table, kernel.address)
    return entry, table


def _intrinsic(call: Call) -> Any:
    """A Numba intrinsic that makes the call on a tuple of arrays."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Linked here too, for a Numba function that was pickled compiles anew in a process with other tables.
        entry, table = _link(call)
        module = builder.module
        pointers = [module.globals.get(table) or ir.GlobalVariable(module, ir.IntType(8), table)]
        for i, kind in enumerate(signature.args[0]):
            pointers.append(context.make_array(kind)(context, builder, builder.extract_value(arguments[0], i)).data)
        prototype = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(module.globals.get(entry) or ir.Function(module, prototype, entry), pointers)
        return context.get_dummy_value()

    def enter(context: Any, arrays: Any) -> Any:
        if all(array.dtype == types.float64 and array.layout == "C" for array in arrays):
            return types.void(arrays), generate
        return None

    return intrinsic(enter)


def c_source(call: Call, inputs: list[str], outputs: list[str], sub: dict[str, str]) -> str:
    """The body of a C Op whose parameter starts with the addresses of the entry point and the table."""
    arrays = len(inputs) + len(outputs) + 1
    checks, made = [], []
    for variable, (name, shape) in zip(inputs, call.inputs.items(), strict=True):
        wrong = " || ".join(f"PyArray_DIM({variable}, {axis}) != {length}" for axis, length in enumerate(shape))
        message = f"{name} must have the shape {shape}."
        checks.append(f'if ({wrong}) {{ PyErr_SetString(PyExc_ValueError, "{message}"); {sub["fail"]} }}')
        made.append(f"PyArray_FROM_OTF((PyObject*){variable}, NPY_DOUBLE, NPY_ARRAY_IN_ARRAY)")
    for shape in [*call.outputs, (call.kernel.work_size,)]:
        checks.append(f"npy_intp shape_{len(made)}[] = {{{', '.join(map(str, shape))}}};")
        made.append(f"PyArray_SimpleNew({len(shape)}, shape_{len(made)}, NPY_DOUBLE)")
    data = ", ".join(f"PyArray_DATA((PyArrayObject*)array[{i}])" for i in range(arrays))
    results = [
        f"Py_XDECREF({variable}); {variable} = (PyArrayObject*)array[{i}]; array[{i}] = NULL;"
        for i, variable in enumerate(outputs, start=len(inputs))
    ]
    return f"""{{
        {" ".join(checks)}
        PyObject* array[] = {{{", ".join(made)}}};
        bool complete = true;
        for (int i = 0; i < {arrays}; i++) complete = complete && array[i];
        if (complete) {{
            typedef void (*entry_t)({", ".join(["void*"] * (arrays + 1))});
            entry_t entry = (entry_t)PyLong_AsVoidPtr(PyTuple_GET_ITEM({sub["params"]}, 0));
            entry(PyLong_AsVoidPtr(PyTuple_GET_ITEM({sub["params"]}, 1)), {data});
            {" ".join(results)}
        }}
        for (int i = 0; i < {arrays}; i++) Py_XDECREF(array[i]);
        if (!complete) {sub["fail"]}
    }}"""
