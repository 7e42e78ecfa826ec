"""The arguments of ForwardModel and of its methods."""

import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pdfbayes as pb
from helpers.forward_cases import TRUTH, count_sample, prior_draws, small_data, small_model
from pdfbayes.forward.model import predict_directly, with_alpha_s_range, with_data


@pytest.fixture
def pdf():
    return pb.BetaPDF(**TRUTH)


def test_predictions_are_the_folded_counts_and_then_the_points(pdf):
    forward, beta = small_model(), {"a": 0.5, "b": -1.5, "c": 2.0}
    plus, minus, points = np.split(forward.born(pdf), [10, 20])
    expected = [
        s.luminosity
        * (1 + s.luminosity_uncertainty * lumi)
        * (s.response + sum(beta[name] * change for name, change in s.systematics.items()))
        @ (born / s.radiative_factors)
        for s, born, lumi in zip(forward.data.count_samples, (plus, minus), (0, 1.2), strict=True)
    ]
    weights = {"beta_lumi": {"minus": 1.2}, "beta_sys": beta}
    assert_allclose(predict_directly(forward, pdf, **weights), np.concatenate([*expected, points]), rtol=1e-12)
    assert_allclose(forward.predict(pdf, **weights), np.concatenate([*expected, points]), rtol=1e-5)
    assert_array_equal(forward.predict(pdf, **weights)[[10, 21]], 0)


def test_weights_by_name_are_those_by_position(pdf):
    forward = small_model()
    assert forward.data.sources == ("a", "b", "c")
    assert_array_equal(forward.predict(pdf, beta_sys={"c": 2}), forward.predict(pdf, beta_sys=[0, 0, 2]))


@pytest.mark.parametrize("predict", [pb.ForwardModel.predict, predict_directly])
def test_leading_axes_broadcast(predict):
    forward, draws = small_model((0.11, 0.125)), prior_draws(3, seed=0)
    beta, alpha_s = np.arange(9.0).reshape(3, 3), np.array([[0.112], [0.118]])
    batch = predict(forward, pb.BetaPDF(**draws), beta_sys=beta, alpha_s=alpha_s)
    last = pb.BetaPDF(**{name: values[2] for name, values in draws.items()})
    assert batch.shape[:-1] == (2, 3)
    assert_allclose(batch[0, 2], predict(forward, last, beta_sys=beta[2], alpha_s=0.112), rtol=1e-9)


def test_a_plain_function_gives_what_its_parametrisation_gives(pdf):
    assert_allclose(small_model().predict(lambda pid, x: pdf(pid, x)), small_model().predict(pdf), rtol=1e-10)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"beta_lumi": [0, 0, 0]}, ValueError, "beta_lumi must hold 2 weights, for plus, minus"),
        ({"beta_lumi": 1.0}, ValueError, "beta_lumi must hold 2 weights"),
        ({"beta_sys": [0, 1]}, ValueError, "beta_sys must hold 3 weights"),
        ({"beta_sys": pt.vector(shape=(4,))}, ValueError, "beta_sys must hold 3 weights"),
        ({"beta_sys": [0, np.nan, 0]}, ValueError, "beta_sys must be finite"),
        ({"beta_sys": "abc"}, TypeError, "beta_sys must hold real numbers"),
        ({"beta_sys": pt.zvector()}, TypeError, "beta_sys must hold real numbers"),
        ({"beta_sys": {"A": 1}}, ValueError, "beta_sys: unknown name 'A'. Did you mean 'a'"),
        ({"beta_sys": {"a": [1, 2], "b": [1, 2, 3]}}, ValueError, "entries of beta_sys"),
        ({"beta_sys": np.zeros((4, 3)), "beta_lumi": np.zeros((5, 2))}, ValueError, r"beta_lumi \(5,\), beta_sys"),
        ({"beta_sys": [1e308] * 3}, ValueError, "overflows"),
        ({"alpha_s": 0.12}, ValueError, "fixed at 0.118.*alpha_s_range"),
        ({"alpha_s": pt.dscalar()}, ValueError, "fixed at 0.118.*alpha_s_range"),
        ({"alpha_s": -1}, ValueError, "alpha_s must lie between 0 and 1"),
    ],
)
def test_bad_arguments_of_predict_are_named(pdf, options, error, message):
    with pytest.raises(error, match=message):
        small_model().predict(pdf, **options)


@pytest.mark.parametrize("method", ["predict", "born"])
@pytest.mark.parametrize(
    ("bad", "error", "message"),
    [
        (None, TypeError, "pdf"),
        (pb.BetaPDF, TypeError, "pdf"),
        (lambda pid, x: np.nan * x, ValueError, "pdf"),
        (lambda pid, x: 1 - x, ValueError, "top"),
    ],
)
def test_bad_densities_are_refused(method, bad, error, message):
    with pytest.raises(error, match=message):
        getattr(small_model(), method)(bad)


def test_the_engine_takes_no_tensors():
    with pytest.raises(TypeError, match="Use predict"):
        small_model().born(pb.BetaPDF(**TRUTH | {"K_u": pt.dscalar()}))


def test_alpha_s_is_not_extrapolated(pdf):
    with pytest.raises(ValueError, match=r"0\.126 lies outside the table's range, from 0\.11 to 0\.125"):
        small_model((0.11, 0.125)).predict(pdf, alpha_s=[0.12, 0.126])


@pytest.mark.parametrize("alpha_s_range", [0.118, (0.12, 0.11), (0.1, 0.1), (0, 0.1), (0.1, 1.5), (0.1, np.nan)])
def test_a_bad_range_of_alpha_s_is_named(alpha_s_range):
    with pytest.raises(ValueError, match="alpha_s_range must"):
        pb.ForwardModel(small_data(), alpha_s_range=alpha_s_range)


def test_bad_arguments_of_the_model_are_named():
    with pytest.raises(TypeError, match="data must be a data set"):
        pb.ForwardModel("zeus")
    with pytest.raises(TypeError, match="theory must be a pdfbayes"):
        pb.ForwardModel(small_data(), "NNLO")
    with pytest.raises(ValueError, match="outside the theory's range"):
        pb.ForwardModel(pb.Dataset([count_sample("low", "e+", "", q2=(0.5, 10))]))


def test_a_range_of_alpha_s_can_be_added(pdf):
    free = with_alpha_s_range(small_model(), (0.11, 0.125))
    assert (small_model().alpha_s_range, free.alpha_s_range) == (None, (0.11, 0.125))
    assert_array_equal(free.predict(pdf, alpha_s=0.12), small_model((0.11, 0.125)).predict(pdf, alpha_s=0.12))


def test_other_counts_and_luminosities_give_what_a_new_model_gives(pdf):
    plus, *others = small_data().samples
    plus = replace(plus, luminosity=5e3, luminosity_uncertainty=0.1, counts=[3] * 10 + [0])
    data = pb.Dataset([plus, *others])
    moved = with_data(small_model(), data)
    assert moved.data is data
    assert_array_equal(moved.predict(pdf, beta_lumi=[1, 1]), pb.ForwardModel(data).predict(pdf, beta_lumi=[1, 1]))


def test_another_detector_needs_a_new_model():
    plus, *others = small_data().samples
    halved = {name: change / 2 for name, change in plus.systematics.items()}
    for change in ({"response": plus.response / 2}, {"beam": "e-"}, {"systematics": halved}):
        with pytest.raises(ValueError, match=f'"plus" differs in {next(iter(change))}'):
            with_data(small_model(), pb.Dataset([replace(plus, **change), *others]))
    with pytest.raises(ValueError, match="other samples"):
        with_data(small_model(), pb.Dataset([plus]))


CHILD = """
import pickle, sys
forward, pdf = pickle.load(sys.stdin.buffer)
results = forward.predict(pdf, beta_sys={"a": 1}), forward.born(pdf)
pickle.dump((*results, {"pymc", "pytensor", "numba"} & set(sys.modules)), sys.stdout.buffer)
"""


def test_a_pickled_model_predicts_in_another_process_without_pytensor(pdf):
    forward = small_model()
    child = subprocess.run([sys.executable, "-c", CHILD], input=pickle.dumps((forward, pdf)), capture_output=True)
    assert child.returncode == 0, child.stderr.decode()
    predicted, born, loaded = pickle.loads(child.stdout)
    assert_allclose(predicted, forward.predict(pdf, beta_sys={"a": 1}), rtol=1e-12)
    assert_allclose(born, forward.born(pdf), rtol=1e-12)
    assert not loaded
