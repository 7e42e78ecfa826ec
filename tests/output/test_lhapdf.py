"""Exported sets, as two unrelated readers see them."""

from dataclasses import replace

import numpy as np
import parton
import pytest
import yaml
from neopdf.pdf import PDF

import pdfbayes as pb
from helpers.analysis_cases import analysis_of_prior, small_forward
from helpers.forward_cases import count_sample
from helpers.runs import contents
from pdfbayes.qcd.scales import coupling

REPLICAS = 4


def two_bins(theory):
    """A forward model that reaches from x = 1e-3, Q² = 10 GeV² to beyond the top threshold."""
    bins = [[1e-3, 0.1, 10, 90], [0.1, 1, 2e4, 5e4]]
    sample = pb.CountSample(
        "s",
        "e+",
        318,
        luminosity=1,
        luminosity_uncertainty=0.02,
        born_bins=bins,
        bins=bins,
        counts=[9, 1],
        response=np.eye(2),
    )
    return pb.ForwardModel(pb.Dataset([sample]), theory)


@pytest.fixture(scope="module", params=["fixed", "variable", "free alpha_s"])
def exported(request, tmp_path_factory):
    if request.param == "variable":
        theory = pb.Theory(flavours="variable", masses=(1.5, 4.7, 170), q2_input=10)
        analysis = analysis_of_prior(two_bins(theory), REPLICAS, fixed={"delta": {"2b": 0}})
    elif request.param == "fixed":
        analysis = analysis_of_prior(small_forward("counts"), REPLICAS)
    else:
        forward = pb.ForwardModel(pb.Dataset([count_sample("plus", "e+", "a")]), pb.Theory(order="NLO"))
        prior = {"distribution": "uniform", "lower": 0.115, "upper": 0.121}
        analysis = analysis_of_prior(forward, REPLICAS, priors={"alpha_s": prior})
    folder = tmp_path_factory.mktemp("sets") / "my_fit"
    pb.export_lhapdf(analysis, folder)
    return analysis, folder, yaml.safe_load((folder / "my_fit.info").read_text())


def neopdf_member(folder, member):
    return PDF.mkPDF_lhapdf_file(str(folder / f"{folder.name}_{member:04d}.dat"))


def test_unrelated_readers_give_our_densities_between_knots(exported):
    analysis, folder, info = exported
    rng = np.random.default_rng(0)
    x = np.concatenate([np.exp(rng.uniform(np.log(info["XMin"]), np.log(0.1), 60)), rng.uniform(0.1, 0.9, 60)])
    q2 = np.exp(rng.uniform(np.log(info["QMin"]), np.log(info["QMax"]), len(x))) ** 2
    # A density may pass through zero, so it is held against its own largest value within a tenth in x / (1 - x).
    near = np.stack([x, np.maximum(x / (1.1 - 0.1 * x), info["XMin"]), x / (0.9 + 0.1 * x)])
    ours = analysis.xfxQ2(np.array(info["Flavors"])[:, None, None], near, q2)
    for member, expected in ((0, ours.mean(axis=0)), (2, ours[1])):
        local, spline = neopdf_member(folder, member), parton.PDF("my_fit", member, pdfdir=str(folder.parent))
        for pid, (xf, *others) in zip(info["Flavors"], expected, strict=True):
            allowed = 1e-3 * np.abs([xf, *others]).max(axis=0) + 1e-14
            assert (abs([local.xfxQ2(pid, *point) for point in zip(x, q2, strict=True)] - xf) <= allowed).all(), pid
            assert (abs(spline.xfxQ2(pid, x, q2, grid=False) - xf) <= allowed).all(), pid


def test_the_set_describes_the_fit(exported):
    analysis, folder, info = exported
    theory, bins = analysis.forward.theory, analysis.forward.data.samples[0].born_bins
    variable = theory.flavours == "variable"
    assert info["NumMembers"] == len(list(folder.glob("*.dat"))) == REPLICAS + 1
    assert (info["ErrorType"], info["OrderQCD"]) == ("replicas", {"NLO": 1, "NNLO": 2}[theory.order])
    assert (info["FlavorScheme"], info["NumFlavors"]) == (("variable", 6) if variable else ("fixed", 5))
    assert (info["MCharm"], info["MBottom"], info["MTop"]) == theory.masses
    assert (info["XMin"], info["XMax"]) == (bins[:, 0].min(), 1)
    assert [info["QMin"] ** 2, info["QMax"] ** 2] == pytest.approx([theory.q2_input, bins[:, 3].max()])
    assert "NOT converged" in info["SetDesc"]
    assert ("SIMULATED" in info["SetDesc"]) == analysis.forward.data.simulated
    grids = parton.PDF("my_fit", 1, pdfdir=str(folder.parent)).pdfgrids
    assert [grid.Q[0] for grid in grids[1:]] == [grid.Q[-1] for grid in grids[:-1]] == ([4.7, 170] if variable else [])
    assert all((np.diff(grid.x) > 0).all() and (np.diff(grid.Q) > 0).all() for grid in grids)


def test_each_member_has_its_own_coupling(exported):
    analysis, folder, info = exported
    theory, posterior = analysis.forward.theory, analysis.result["posterior"]
    values = posterior["alpha_s"].values.ravel() if "alpha_s" in posterior else [theory.alpha_s] * REPLICAS
    assert info["AlphaS_MZ"] == pytest.approx(np.mean(values))
    for member, value in enumerate(values, start=1):
        header = info | yaml.safe_load((folder / f"my_fit_{member:04d}.dat").read_text().split("---")[0])
        q = np.array(header["AlphaS_Qs"])
        q[:-1][q[:-1] == q[1:]] *= 1 - 1e-10
        assert header["AlphaS_Vals"] == pytest.approx(coupling(replace(theory, alpha_s=value), q**2), rel=1e-8)


def test_nothing_is_overwritten_unasked_and_no_stale_member_stays(tmp_path):
    analysis, folder = analysis_of_prior(small_forward("counts"), REPLICAS), tmp_path / "set"
    pb.export_lhapdf(analysis, folder, replicas=3)
    (folder / "notes.txt").write_text("mine")
    before = contents(folder)
    with pytest.raises(FileExistsError, match="already holds an LHAPDF set"):
        pb.export_lhapdf(analysis, folder)
    with pytest.raises(FileExistsError, match="not an LHAPDF set"):
        pb.export_lhapdf(analysis, tmp_path, overwrite=True)
    with pytest.raises(ValueError, match="at most 4"):
        pb.export_lhapdf(analysis, folder, replicas=5, overwrite=True)
    with pytest.raises(ValueError, match="cannot name an LHAPDF set"):
        pb.export_lhapdf(analysis, tmp_path / "my set")
    assert contents(folder) == before
    pb.export_lhapdf(analysis, folder, replicas=1, overwrite=True)
    assert sorted(contents(folder)) == ["notes.txt", "set.info", "set_0000.dat", "set_0001.dat"]
