"""The original's routines for initialisation, grids, weights, parameters and data cards."""

import logging

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from helpers.qcdnum_cases import COMPOSITION, covers, example_input
from pdfbayes.qcdnum import QcdnumError, Session


@covers("qcinit getint setint getval setval qstore")
def test_options_and_the_store_keep_what_they_are_given(fresh):
    assert fresh.getint("vers") == 0
    fresh.qcinit()
    assert fresh.getint("vers") >= 180000
    fresh.setint("iter", 3)
    fresh.setval("null", -7.5)
    assert fresh.qstore("write", 500, 2.5) is None
    assert (fresh.getint("iter"), fresh.getval("null"), fresh.qstore("Read", 500)) == (3, -7.5, 2.5)
    fresh.qstore("lock", 1)
    with pytest.raises(QcdnumError, match="QSTORE is locked"):
        fresh.qstore("write", 1, 1.0)


@covers("setlun nxtlun")
def test_an_error_is_reported_from_a_redirected_stream_too(fresh, tmp_path):
    fresh.qcinit()
    lun = fresh.nxtlun(30)
    fresh.setlun(lun, tmp_path / "messages")
    assert (lun, fresh.getint("lunq"), fresh.nxtlun(30)) == (30, 30, 31)
    with pytest.raises(QcdnumError, match=r"IORD = 9 not in range"):
        fresh.setord(9)
    assert "SETORD" in (tmp_path / "messages").read_text()


@covers("gxmake gqmake grpars gxcopy gqcopy ixfrmx xfrmix xxatix iqfrmq qfrmiq qqatiq")
def test_grids_are_even_in_the_logarithm(fresh):
    fresh.qcinit()
    assert (fresh.gxmake([1e-4], [1], 40, 2), fresh.gqmake([2, 2048], [1, 1], 11)) == (40, 11)
    assert fresh.grpars() == approx((40, 1e-4, 1, 11, 2, 2048, 2))
    assert fresh.gxcopy() == approx(np.logspace(-4, 0, 41)[:-1])
    assert fresh.gqcopy() == approx(2.0 ** np.arange(1, 12))
    assert (fresh.ixfrmx(0.011), fresh.xfrmix(21), fresh.iqfrmq(9), fresh.qfrmiq(3)) == approx((21, 0.01, 3, 8))
    assert [fresh.ixfrmx(x) for x in (9e-5, 1.0, 2.0)] == [0, 41, 0]
    assert [fresh.xxatix(0.01, 21), fresh.xxatix(0.011, 21)] == [True, False]
    assert [fresh.qqatiq(8, 3), fresh.qqatiq(9, 3)] == [True, False]


@covers("fillwt dmpwgt nwused zmfillw zmdumpw zmwords izmvers")
def test_weights_are_counted_and_written(fresh, tmp_path):
    fresh.small_grid()
    before = fresh.nwused()[1]
    words = fresh.fillwt(1)[2]
    assert fresh.nwused()[:2] == (fresh.getint("nwf0"), words)
    assert fresh.zmwords()[1] == 0
    massless = fresh.zmfillw()
    assert 0 < massless == fresh.zmwords()[1] < fresh.zmwords()[0]
    fresh.dmpwgt(1, 20, tmp_path / "a")
    fresh.zmdumpw(20, tmp_path / "b")
    assert (tmp_path / "a").stat().st_size / 8 == approx(words - before, rel=0.05)
    assert (tmp_path / "b").stat().st_size / 8 == approx(massless, rel=0.05)
    assert fresh.izmvers() >= 20210804


@covers("wtfile zmwfile readwt zmreadw")
def test_weights_from_a_file_give_the_same_result(fresh, tmp_path):
    def f2():
        fresh.setcbt(3, 0, 0, 0)
        fresh.evolve_example()
        return fresh.zmstfun(2, np.ones(13), 0.1, 100)

    fresh.small_grid()
    assert (fresh.readwt(20, tmp_path / "a")[3], fresh.zmreadw(20, tmp_path / "b")[1]) == (1, 1)
    fresh.wtfile(1, tmp_path / "a")
    fresh.zmwfile(tmp_path / "b")
    with type(fresh)() as other:
        computed, fresh = f2(), other
        other.small_grid()
        assert (other.readwt(20, tmp_path / "a")[3], other.zmreadw(20, tmp_path / "b")[1]) == (0, 0)
        assert f2() == computed


@covers("setord getord setalf getalf setabr getabr rfromf ffromr setlim getlim cpypar")
def test_parameters_read_back(q):
    q.setord(3)
    q.setalf(0.2, 30.0)
    q.setabr(2.0, 1.0)
    q.setlim(5, 3, 0)
    assert (q.getord(), q.getalf(), q.getabr()) == (3, (0.2, 30), (2, 1))
    assert (q.rfromf(10), q.ffromr(21)) == (21, 10)
    q.evolfg(1, lambda j, x: 0.0, COMPOSITION, 3)
    assert q.getlim(0) == q.getlim(1) == approx((q.xfrmix(5), 4, 2048, 0))
    assert q.cpypar(0)[[0, 1, 2, 3, 7, 8, 9, 10, 11]] == approx([3, 0.2, 30, 3, 2, 1, q.xfrmix(5), 4, 2048])


@covers("setcbt getcbt nfrmiq nflavs mixfns")
def test_flavours_change_at_the_thresholds(q):
    q.setcbt(0, 3, 9, 0)
    assert q.getcbt()[:3] == approx((0, 4, 32))
    assert [q.nfrmiq(0, iq) for iq in (2, 3, -3, 10)] == [(3, 0), (4, 1), (3, -1), (5, 0)]
    assert q.nflavs(9) == (5, 1)
    q.mixfns(3, 5.0, 40.0, 0.0)
    assert q.getcbt()[:3] == approx((-3, 5, 40))
    assert (q.nfrmiq(0, 20)[0], q.asfunc(50)[1]) == (3, 5)


@covers("keypar keygrp usepar pushcp pullcp")
def test_a_set_remembers_its_parameters(q):
    q.evolve_example()
    assert q.keypar(1) == q.keypar(0)
    q.setord(1)
    assert q.keypar(1) != q.keypar(0)
    assert [q.keygrp(1, group) == q.keygrp(0, group) for group in (1, 2)] == [False, True]
    q.pushcp()
    q.usepar(1)
    assert q.getord() == 2
    q.pullcp()
    assert q.getord() == 1


@pytest.mark.parametrize("scheme", [("setcbt", 4, 0, 0, 0), ("setcbt", 0, 0, 9, 15), ("mixfns", 3, 5.0, 40.0, 0.0)])
def test_pulling_brings_back_every_parameter(q, scheme):
    getattr(q, scheme[0])(*scheme[1:])
    q.setabr(2.0, 1.0)
    q.setlim(5, 3, 17)
    saved = q.cpypar(0).tolist(), q.asfunc(500), q.getcbt()
    q.pushcp()
    q.setord(3)
    q.setalf(0.1, 50)
    q.setcbt(3, 0, 0, 0)
    q.setabr(1.0, 0.0)
    q.setlim(0, 0, 0)
    q.pullcp()
    assert (q.cpypar(0).tolist(), q.asfunc(500), q.getcbt()) == saved


@covers("qcards qcbook")
def test_data_cards_steer_the_library_and_python(fresh, tmp_path, caplog):
    (tmp_path / "cards").write_text("' SETORD 3 '\n' MINE 3.5 1 '\n' SETALF 0.25 7. '\n")
    fresh.qcinit()
    fresh.qcbook("add", "MINE")
    seen = []
    fresh.qcards(lambda key, pars, fmt: seen.append((key, pars.split(), fresh.getord())), tmp_path / "cards")
    assert seen == [("MINE", ["3.5", "1"], 3)]
    assert fresh.getalf() == (0.25, 7)
    with caplog.at_level(logging.INFO, "pdfbayes.qcdnum"):
        fresh.qcbook("list")
    assert "MINE" in caplog.text
    with pytest.raises(QcdnumError, match=r"MINE\s*: dont know how to process"):
        fresh.qcards(None, tmp_path / "cards")


@pytest.mark.parametrize("isolated", [True, False])
def test_the_example_job_gives_its_published_numbers(original, isolated):
    with Session(isolated=isolated) as s:
        s.qcinit()
        s.gxmake([1e-4], [1], 100, 3)
        s.gqmake([2.0, 1e4], [1, 1], 60)
        s.fillwt(1)
        s.setord(3)
        s.setalf(0.364, 2.0)
        s.setcbt(0, s.iqfrmq(3.0), s.iqfrmq(25.0), 0)
        with pytest.raises(ZeroDivisionError):
            s.evolfg(1, lambda j, x: example_input(j, x) / (x > 0.1), COMPOSITION, 1)
        s.evolfg(1, example_input, COMPOSITION, s.iqfrmq(2.0))
        assert round(2 * s.allfxq(1, 1e-3, 1e3)[6 - 4], 4) == 1.8708
        assert round(s.asfunc(8315.25)[0], 5) == 0.11807
