"""What is declared. None of this needs the library."""

import inspect
import pydoc
import runpy
from pathlib import Path

from pdfbayes.qcdnum import Session
from pdfbayes.qcdnum.routines.base import DECLARED


def test_the_public_methods_are_the_routines_each_declared_once():
    assert sorted(name for name in dir(Session) if not name.startswith("_")) == sorted([*DECLARED, "close"])


def test_every_routine_of_the_julia_wrapper_is_declared(shared):
    names = (shared / "reference/qcdnum_jl_routines.txt").read_text().split()
    assert len(names) == 104
    assert set(names) <= set(DECLARED)


def test_help_shows_each_routine_with_its_types_and_description():
    page = pydoc.render_doc(Session, renderer=pydoc.plaintext)
    assert "gxmake(self, xmin: Reals, iwt: Integers, nxin: int, iord: int) -> int" in page
    for name in DECLARED:
        method = getattr(Session, name)
        assert inspect.signature(method).return_annotation is not inspect.Signature.empty
        assert method.__doc__.splitlines()[0] in page


def test_every_routine_is_covered_by_a_test():
    """The fixture ``fresh`` holds each test to its claim."""
    modules = [runpy.run_path(str(path)) for path in Path(__file__).parent.glob("test_routines_*.py")]
    tests = [test for module in modules for test in module.values() if hasattr(test, "covered")]
    assert all({"fresh", "q"} & set(inspect.signature(test).parameters) for test in tests)
    assert {name for test in tests for name in test.covered} == set(DECLARED)
