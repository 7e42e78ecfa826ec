"""The toy library, which every machine can compile, and the original, which only some have."""

import os
from pathlib import Path

import pytest

from helpers.qcdnum_cases import Recorder, compile_library
from pdfbayes.qcdnum import Session


@pytest.fixture(scope="session")
def toy_library(tmp_path_factory):
    return compile_library(Path(__file__).with_name("toy.f90"), tmp_path_factory.mktemp("toy"))


@pytest.fixture(params=[True, False], ids=["isolated", "in_process"])
def toy(request, toy_library):
    with Session(library=toy_library, isolated=request.param) as session:
        yield session


@pytest.fixture(scope="session")
def original():
    if not os.environ.get("QCDNUM_LIBRARY"):
        pytest.skip("needs the original library in QCDNUM_LIBRARY")


@pytest.fixture
def fresh(original, request):
    """A session on the original. The test must call every routine that it claims to cover."""
    with Recorder() as session:
        yield session
    assert set(getattr(request.function, "covered", ())) <= session.called


@pytest.fixture(scope="session")
def weight_files(original, tmp_path_factory):
    """Where the first test that needs the small grid's weights leaves them for the others."""
    folder = tmp_path_factory.mktemp("weights")
    return folder / "evolution.wgt", folder / "massless.wgt"


@pytest.fixture
def q(fresh, weight_files):
    """A session with a small grid and its weights, at NLO with three fixed flavours."""
    fresh.small_grid()
    fresh.wtfile(1, weight_files[0])
    fresh.zmwfile(weight_files[1])
    fresh.setcbt(3, 0, 0, 0)
    fresh.setalf(0.3, 2.0)
    fresh.called.clear()
    return fresh
