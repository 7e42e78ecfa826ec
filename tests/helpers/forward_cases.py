"""Small data sets and draws of densities for tests of the forward model."""

from functools import cache
from itertools import pairwise

import numpy as np
from scipy.stats import truncnorm

import pdfbayes as pb

TRUTH = {
    "delta": np.array([228, 104, 249, 249, 104, 52, 10, 5, 0.5]) / 1001.5,
    "K_u": 3.7,
    "K_d": 3.7,
    "lambda_gv": 0.5,
    "lambda_gs": -0.5,
    "K_g": 5.0,
    "lambda_sea": -0.5,
    "K_sea": 6.0,
}


def prior_draws(count, seed):
    """Parameters of BetaPDF from the paper's priors, with a leading axis."""
    rng = np.random.default_rng(seed)

    def normal(mean, sigma, high):
        return truncnorm.rvs((1 - mean) / sigma, (high - mean) / sigma, mean, sigma, size=count, random_state=rng)

    return {
        "delta": rng.dirichlet([20, 10, 20, 20, 5, 2.5, 1.5, 1.5, 0.5], count),
        "K_u": normal(3.5, 0.5, 6.5),
        "K_d": normal(3.5, 0.5, 6.5),
        "lambda_gv": rng.uniform(0, 1, count),
        "lambda_gs": rng.uniform(-1, -0.1, count),
        "K_g": normal(4, 1.5, 8.5),
        "lambda_sea": rng.uniform(-1, -0.1, count),
        "K_sea": normal(4, 1.5, 9.5),
    }


def count_sample(name, beam, sources, *, x=(0.02, 0.05, 0.1, 0.3, 0.6, 1), q2=(300, 1000, 5000), shift=0.03):
    """A sample with random migration. Nothing feeds its last bin."""
    rng = np.random.default_rng([*name.encode()])
    born = np.array([(*xs, *q2s) for q2s in pairwise(q2) for xs in pairwise(x)])
    response = np.vstack([0.7 * np.eye(len(born)) + 0.1 * np.eye(len(born), k=1), np.zeros(len(born))])
    return pb.CountSample(
        name,
        beam,
        318.0,
        luminosity=rng.uniform(50, 200),
        luminosity_uncertainty=rng.uniform(0.01, 0.03),
        born_bins=born,
        bins=np.vstack([born, [0.5, 1, 6000, 7000]]),
        counts=np.zeros(len(response), int),
        response=response,
        radiative_factors=rng.uniform(0.9, 1.1, len(born)),
        systematics={source: shift * response * rng.uniform(-1, 1, response.shape) for source in sources},
    )


def point_sample(name, beam, *, x_min=0.01, q2_min=150.0):
    """Reduced cross sections on a grid, below the kinematic limit."""
    x, q2 = (axis.ravel() for axis in np.meshgrid(np.geomspace(x_min, 0.65, 7), np.geomspace(q2_min, 2e4, 5)))
    allowed = q2 < x * 318.0**2
    ones = np.ones(allowed.sum())
    return pb.CrossSectionSample(name, beam, 318.0, x=x[allowed], q2=q2[allowed], values=ones, errors=ones)


@cache
def small_data():
    """Points between two count samples, which share one of three sources."""
    samples = [count_sample("plus", "e+", "ab"), point_sample("points", "e-"), count_sample("minus", "e-", "cb")]
    return pb.Dataset(samples)


@cache
def small_model(alpha_s_range=None):
    return pb.ForwardModel(small_data(), alpha_s_range=alpha_s_range)
