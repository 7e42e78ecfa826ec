"""Taking a part of a data set, and putting several together."""

import numpy as np
import pytest

import pdfbayes as pb
from helpers.data_cases import FORMAT1, edit, toy_counts, toy_folder


def simulated(name, beta_sys, K_u=3.7, **changes):
    parameters = {"K_u": K_u, "beta_lumi": [K_u], "beta_sys": beta_sys}
    return pb.Dataset(
        [toy_counts(**changes)], name=name, truth={"parametrisation": "BetaPDF", "parameters": parameters}
    )


def test_a_cut_keeps_whole_bins_and_every_born_bin():
    counts, points = pb.load_data(FORMAT1).cut(x_min=0.1).samples
    assert counts.bins.tolist() == [[0.2, 1, 600, 1500]]
    assert counts.counts.tolist() == [12]
    assert counts.response.tolist() == [[0, 0.2, 0.625, 0.002]]
    assert counts.systematics["scale"].tolist() == [[0, -0.002, 0.001, 0]]
    assert points.values.tolist() == [0.45, 0.2]
    assert points.additive["background"].tolist() == [-0.002, 0]


def test_a_cut_on_an_edge_keeps_the_bin():
    assert pb.load_data(FORMAT1).cut(x_min=0.06 + 1e-17, q2_max=1500).counts.tolist() == [1234, 12]


def test_a_sample_that_is_cut_away_leaves_the_truth_too():
    data = pb.load_data(FORMAT1)
    cut = data.cut(q2_min=11000)
    assert [sample.name for sample in cut.samples] == ["points"]
    assert cut.truth["parameters"]["beta_sys"] == []
    assert data.truth["parameters"]["beta_sys"] == [0.5, -1]


@pytest.mark.parametrize(
    ("cuts", "message"),
    [
        ({"q2_min": 1e6}, "leave nothing"),
        ({"x_min": 0.5, "x_max": 0.2}, "x_min = 0.5 must not be above"),
        ({"x_max": 20}, "x_max must lie between 0 and 1"),
        ({"q2_min": np.nan}, "q2_min must be finite"),
    ],
)
def test_a_bad_cut_says_why(cuts, message):
    with pytest.raises(ValueError, match=message):
        pb.load_data(FORMAT1).cut(**cuts)


def test_a_point_out_of_range_keeps_its_line_and_a_cut_removes_it(tmp_path):
    folder = toy_folder(tmp_path)
    edit(folder / "points.csv", "0.4,15000", "0.4,0.5")
    data = pb.load_data([pb.load_data(folder).cut(x_min=0.1), pb.Dataset([toy_counts(counts=[1, 2, 3])])])
    with pytest.raises(ValueError, match=r"points.csv, line 4: q2 = 0.5 puts this point outside .* with a cut"):
        pb.ForwardModel(data)
    assert pb.ForwardModel(data.cut(q2_min=100)).data.cross_sections.tolist() == [0.45]


def test_a_born_bin_out_of_range_that_came_from_no_file_is_named_by_its_sample():
    born_bins = toy_counts().born_bins * [1e-6, 1, 1, 1]
    with pytest.raises(ValueError, match=r'Sample "run 1", Born bin 0: x_min = 5e-08'):
        pb.ForwardModel(pb.Dataset([toy_counts(born_bins=born_bins)]))


def test_only_names_that_clash_get_a_prefix_and_sources_are_shared():
    other = pb.Dataset([toy_counts(counts=[1, 2, 3])], name="Mine", citation="Me")
    data = pb.load_data([FORMAT1, other])
    assert [sample.name for sample in data.samples] == ["Toy: run 1", "points", "Mine: run 1"]
    assert (data.name, data.citation, data.sources) == ("Toy + Mine", "Invented for the tests; Me", ("scale", "width"))
    assert data.counts.tolist() == [1234, 12, 0, 1, 2, 3]
    assert data.simulated
    assert data.truth is None


def test_simulations_of_one_truth_keep_it():
    data = pb.load_data([simulated("toy", [1, 2]), simulated("toy", [1, 2], counts=[1, 2, 3])])
    assert [sample.name for sample in data.samples] == ["toy 1: run 1", "toy 2: run 1"]
    assert data.truth["parameters"] == {"K_u": 3.7, "beta_lumi": [3.7, 3.7], "beta_sys": [1, 2]}


@pytest.mark.parametrize("truth", [{"beta_sys": [1, 3]}, {"beta_sys": [1, 2], "K_u": 4}])
def test_simulations_of_different_truths_have_none_but_stay_simulated(truth):
    data = pb.load_data([simulated("a", [1, 2]), simulated("b", **truth, counts=[1, 2, 3])])
    assert data.truth is None
    assert data.simulated


def test_the_same_measurements_cannot_enter_twice():
    with pytest.raises(ValueError, match="would count twice"):
        pb.load_data(["demo", "demo"])
    published = pb.Dataset([toy_counts(release="a paper")])
    with pytest.raises(ValueError, match="would count twice"):
        pb.load_data([published, published.cut(x_min=0.1)])
    assert pb.load_data([published.cut(q2_max=1500), published.cut(q2_min=1500)]).counts.tolist() == [1234, 12, 0]


@pytest.mark.parametrize("other", ["Énergie Jet", "énergie_jet", "énergie\xa0jet", "e\u0301nergie jet"])
def test_sources_that_are_spelled_nearly_alike_give_a_warning(other):
    samples = [toy_counts(name=name, systematics={name: np.zeros((3, 4))}) for name in ("énergie jet", other)]
    with pytest.warns(UserWarning, match="spelled differently, and so are not shared"):
        assert len(pb.Dataset(samples).sources) == 2


def test_sources_of_the_two_beams_are_not_taken_for_one():
    samples = [toy_counts(name=name, systematics={name: np.zeros((3, 4))}) for name in ("e+", "e-", "e")]
    assert pb.Dataset(samples).sources == ("e+", "e-", "e")
