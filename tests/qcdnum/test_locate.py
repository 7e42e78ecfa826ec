"""Finding the library, and refusing one that cannot serve."""

import ctypes.util

import pytest

import pdfbayes as pb
from helpers.qcdnum_cases import compile_library
from pdfbayes.qcdnum import QcdnumError, Session
from pdfbayes.qcdnum.locate import find_library

WAY_OUT = '(?s:.*)engine="builtin"'


@pytest.fixture
def bare(monkeypatch, tmp_path):
    """A machine without the library."""
    for name in ("QCDNUM_LIBRARY", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(ctypes.util, "find_library", lambda name: None)


def install_config(folder, command):
    (folder / "qcdnum-config").write_text(f"#!/bin/sh\n{command}\n")
    (folder / "qcdnum-config").chmod(0o755)


def test_each_place_comes_before_the_next(bare, monkeypatch, tmp_path):
    def copy(name):
        (tmp_path / name).mkdir()
        (tmp_path / name / "libQCDNUM.so").touch()
        return tmp_path / name

    monkeypatch.setattr(ctypes.util, "find_library", lambda name: f"lib{name}.so.7")
    assert find_library() == "libQCDNUM.so.7"
    monkeypatch.setenv("LD_LIBRARY_PATH", f"/nowhere:{copy('system')}")
    assert find_library() == str(tmp_path / "system/libQCDNUM.so")
    install_config(tmp_path, f'[ "$1" = --libdir ] && echo {copy("configured")}')
    assert find_library() == str(tmp_path / "configured/libQCDNUM.so")
    monkeypatch.setenv("QCDNUM_LIBRARY", str(copy("variable") / "libQCDNUM.so"))
    assert find_library() == str(tmp_path / "variable/libQCDNUM.so")
    assert find_library(copy("argument")) == str(tmp_path / "argument/libQCDNUM.so")


def test_a_missing_library_names_the_builtin_engine(bare):
    for use in (Session, lambda: pb.evolve(lambda pid, x: 0.0, engine="qcdnum")):
        with pytest.raises(QcdnumError, match="was not found" + WAY_OUT):
            use()


def test_a_wrong_setting_is_not_passed_over(toy_library, bare, monkeypatch, tmp_path):
    monkeypatch.setenv("LD_LIBRARY_PATH", str(toy_library.parent))
    install_config(tmp_path, "exit 1")
    with pytest.raises(QcdnumError, match="--libdir failed"):
        Session()
    monkeypatch.setenv("QCDNUM_LIBRARY", "/nowhere")
    with pytest.raises(QcdnumError, match="/nowhere, where QCDNUM_LIBRARY points"):
        Session()


@pytest.mark.parametrize("isolated", [True, False])
def test_a_file_that_is_no_library_is_refused(tmp_path, isolated):
    (tmp_path / "libQCDNUM.so").write_text("text")
    with pytest.raises(QcdnumError, match="cannot be loaded" + WAY_OUT):
        Session(library=tmp_path, isolated=isolated)


@pytest.mark.parametrize("name", ["isp_spvers", "no_splint"])
def test_an_old_library_is_refused(tmp_path, name):
    (tmp_path / "old.f90").write_text(f"integer function {name}()\n{name} = 20210101\nend\n")
    library = compile_library(tmp_path / "old.f90", tmp_path)
    for isolated in (True, False):
        with pytest.raises(QcdnumError, match="too old" + WAY_OUT):
            Session(library=library, isolated=isolated)
