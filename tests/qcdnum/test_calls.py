"""Arguments, results and callbacks, on the toy library, both in a worker and in process."""

import ctypes
import os
import pickle
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

from pdfbayes.qcdnum import QcdnumError, Session

ROWS = np.arange(156.0).reshape(12, 13)
INT, DOUBLE = ctypes.POINTER(ctypes.c_int), ctypes.POINTER(ctypes.c_double)


def toy_evolution(func, rows=ROWS):
    return sum(func(j + 1, 0.5) * row[8] for j, row in enumerate(rows))


def test_values_and_outputs_come_back_with_their_types(toy):
    assert toy.setord(np.int64(3)) is None
    assert [(v, type(v)) for v in (toy.getord(), *toy.asfunc(4))] == [(3, int), (0.25, float), (5, int), (-1, int)]
    assert toy.xxatix(2.0, 2) is True
    assert toy.xxatix(x=2.0, ix=3) is False


def test_strings_carry_their_length(toy):
    assert toy.getint("vers") == 4000 + ord("s")
    assert toy.getint("") == 1000 + ord(" ")


def test_arrays_of_any_layout_arrive_with_their_length(toy):
    strided = np.array([0.25, 9, 0.5], dtype=np.float32)[::2]
    assert toy.gxmake(strided, np.array([1, 2], dtype=">i8"), 7, 3) == 1250 + 73
    assert toy.gxmake(0.125, 1, 7, 3) == 125 + 73
    x, q = np.array([1.0, 2, 3]), np.array([10.0, 20])
    np.testing.assert_array_equal(toy.ftable(1, np.arange(13), 2, x, q), 8 * x[:, None] + q)


@pytest.mark.parametrize("rows", [ROWS, ROWS.T, np.asfortranarray(ROWS), ROWS.ravel(), ROWS.tolist()])
def test_the_composition_is_taken_in_any_layout(toy_library, rows):
    with Session(library=toy_library, isolated=False) as toy:
        assert toy.evolfg(1, lambda j, x: j / x, rows, 2) == toy_evolution(lambda j, x: j / x)
        assert toy.evolfg(1, lambda j, x: j / x, ROWS[:6], 2) == toy_evolution(lambda j, x: j / x, ROWS[:6])


@pytest.mark.parametrize(
    ("name", "arguments", "error", "message"),
    [
        ("setord", (2.0,), TypeError, "setord: iord must be a whole number"),
        ("setord", (2**31,), ValueError, "iord must fit a 32-bit"),
        ("setord", (), TypeError, r"setord\(iord\): missing"),
        ("asfunc", (np.nan,), ValueError, "r2 must be finite"),
        ("asfunc", ("2",), TypeError, "r2 must be a number"),
        ("getint", (4,), TypeError, "param must be a string"),
        ("getint", ("a\0b",), ValueError, "null character"),
        ("gxmake", ([0.1, 0.2], [1], 50, 3), ValueError, "xmin and iwt must have one length"),
        ("gxmake", ([0.1], [1.5], 50, 3), ValueError, "iwt must hold whole numbers"),
        ("gxmake", ([], [], 50, 3), ValueError, "xmin must be a flat list"),
        ("gqmake", ([2, 4], [1, 1], 2), ValueError, "nqin must exceed"),
        ("zmstfun", (2, np.ones(12), 0.1, 10), ValueError, "weights must hold 13"),
        ("zmstfun", (2, np.ones(13), [0.1, 0.2], 10), ValueError, "x and q2 must have one length"),
        ("hqfillw", (1, [1.4, 4.5], 1, 0), ValueError, "qmass must hold 3"),
        ("allfxq", (1, 0.1, 10, -20), ValueError, "n must lie between"),
        ("ftable", (1, np.ones(13), 1, np.ones(10**5), np.ones(10**5)), ValueError, r"len\(x\) \* len\(q\)"),
        ("readwt", (6, "file"), ValueError, "lun must be a free Fortran unit"),
        ("evolfg", (1, max, np.ones((13, 13)), 1), ValueError, "up to 12 rows of 13"),
        ("evolfg", (1, 12345, ROWS, 1), TypeError, "func must be a Python, ctypes or Numba function"),
        ("evolfg", (1, ctypes.CFUNCTYPE(ctypes.c_double)(0), ROWS, 1), ValueError, "null function pointer"),
        ("evolfg", (1, ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, DOUBLE)(max), ROWS, 1), TypeError, "2 pointers"),
        ("evolfg", (1, ctypes.CFUNCTYPE(ctypes.c_float, INT, DOUBLE)(max), ROWS, 1), TypeError, "return a double"),
        ("evolfg", (1, lambda j, x: None, ROWS, 1), TypeError, r"func\(1, 0.5\) must be a number"),
        ("evolfg", (1, lambda j, x: np.inf, ROWS, 1), ValueError, r"func\(1, 0.5\) must be finite"),
        ("qcards", (lambda *_: 99, "file"), ValueError, "between 0 and 3"),
        ("pushcp", (), QcdnumError, 'it has no pushcp.*engine="builtin"'),
    ],
)
def test_bad_arguments_are_named_and_leave_the_session_usable(toy_library, name, arguments, error, message):
    with Session(library=toy_library, isolated=False) as toy:
        with pytest.raises(error, match=message):
            getattr(toy, name)(*arguments)
        assert toy.asfunc(2)[0] == 0.5


def test_a_callback_gets_python_values_and_may_use_the_session(toy):
    seen = []

    def fun(ix, iq, first):
        seen.append((ix, iq, first))
        return toy.evolfg(ix, lambda j, x: toy.asfunc(j)[0], ROWS, 2)

    toy.ssp_sxfill(2, fun, 9)
    assert seen == [(1, 9, True), (2, 9, False)]
    assert seen[0][2] is True
    assert toy.dsp_uread(2) == pytest.approx(2 * toy_evolution(lambda j, x: 1 / j), rel=1e-14)


def test_compiled_callbacks_serve_as_python_ones_do(toy, toy_library):
    @numba.cfunc("float64(CPointer(int32), CPointer(float64))")
    def from_numba(j, x):
        return j[0] + x[0]

    from_ctypes = ctypes.CFUNCTYPE(ctypes.c_double, INT, DOUBLE)(lambda j, x: j[0] + x[0])
    for func in (from_numba, from_ctypes):
        assert toy.evolfg(1, func, ROWS, 2) == toy_evolution(lambda j, x: j + x)


def test_fortran_callbacks_serve_too(toy, toy_library, tmp_path):
    # A copy, since a library that ctypes has loaded is never unloaded.
    copy = tmp_path / "callbacks.so"
    copy.write_bytes(toy_library.read_bytes())
    fortran = ctypes.CDLL(copy)
    assert toy.evolfg(1, fortran.compiled_density_, ROWS, 2) == toy_evolution(lambda j, x: j + x)
    toy.setord(0)
    toy.qcards(fortran.compiled_card_, "cards")
    assert toy.getord() == 2


def test_a_card_reaches_its_callback_as_text_with_the_callers_folder(toy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    seen = []
    toy.qcards(lambda *texts: seen.append(texts), "cards.txt", 4)
    assert seen == [("KEY", str(tmp_path / "cards"), "(A)")]
    assert toy.getord() == 0
    toy.qcards(None, "cards.txt")
    assert toy.getord() == 3


def test_an_exception_in_a_callback_reaches_the_caller_and_spoils_only_its_result(toy):
    calls, error = [], LookupError(lambda: "cannot be pickled")

    def inner(j, x):
        calls.append(j)
        raise error

    with pytest.raises(LookupError) as caught:
        toy.ssp_sxfill(4, lambda *_: toy.evolfg(1, inner, ROWS, 2), 1)
    assert caught.value is error
    assert calls == [1]
    with pytest.raises(QcdnumError, match="dsp_uread gave NaN"):
        toy.dsp_uread(3)
    toy.ssp_sxfill(4, lambda ix, *_: ix, 1)
    assert toy.dsp_uread(3) == 3


def test_ctrl_c_in_a_callback_spares_the_session(toy):
    def fun(ix, *_):
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(60)

    with pytest.raises(KeyboardInterrupt):
        toy.ssp_sxfill(4, fun, 1)
    assert toy.getord() == 2
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("inner", [lambda s: s.ssp_sxfill(1, max, 1), lambda s: s.qcinit(), lambda s: s.ssp_erase(0)])
def test_a_callback_cannot_pull_the_memory_from_under_its_routine(toy, inner):
    with pytest.raises(QcdnumError, match="cannot be called from a callback of ssp_sxfill"):
        toy.ssp_sxfill(1, lambda *_: inner(toy), 1)


def test_closing_from_a_callback_is_an_error_and_no_crash(toy):
    with pytest.raises(QcdnumError, match="closed"):
        toy.ssp_sxfill(2, lambda *_: toy.close() or 1.0, 1)


def test_threads_get_their_own_answers(toy):
    def evolve(k):
        return toy.evolfg(1, lambda j, x: k * x, ROWS, 2)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(evolve, range(40))) == [toy_evolution(lambda j, x, k=k: k * x) for k in range(40)]


def test_a_session_refuses_pickling_and_use_after_closing(toy):
    with pytest.raises(TypeError, match="cannot be copied or pickled"):
        pickle.dumps(toy)
    toy.close()
    with pytest.raises(QcdnumError, match="closed"):
        toy.getord()
