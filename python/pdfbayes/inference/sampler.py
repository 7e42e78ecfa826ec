"""NUTS by nutpie, compiled once and run any number of times."""

import copy
import os
import sys
import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import xarray as xr
from threadpoolctl import threadpool_limits

from pdfbayes.data.dataset import Dataset
from pdfbayes.forward.model import ForwardModel
from pdfbayes.inference.mixture import sample_modes
from pdfbayes.inference.model import OBSERVED_COUNTS, model_of
from pdfbayes.inference.results import examine, finish
from pdfbayes.inference.settings import Settings
from pdfbayes.qcd.checks import Array


class Sampler:
    """A compiled model. It does not pickle: each process makes its own, from Numba's cache.

    Only a ``reusable`` one takes other counts without compiling again.

    Attributes
    ----------
    compiled
        nutpie's model. ``compiled.compiled_logp_func`` is the very function that NUTS calls.
    """

    def __init__(self, forward: ForwardModel, model: pm.Model, *, reusable: bool = True) -> None:
        self.target = examine(forward, model)
        # nutpie's code for data that can be swapped takes seconds to compile, and is never cached.
        self._frozen = not (reusable or self.target.hand_written)
        self.compiled: Any = nutpie.compile_pymc_model(model, freeze_model=self._frozen)
        if not self.target.hand_written:
            self.compiled = replace(self.compiled, initial_point_func=partial(_start, self.compiled.n_dim))

    @property
    def size(self) -> int:
        """The dimension of the space that is sampled."""
        return self.compiled.n_dim

    def log_probability(self, z: Array) -> tuple[float, Array]:
        """ln (prior × likelihood × Jacobian) at a point (size,) of the sampled space, and its gradient.

        All constants are included, so the integral of its exponential is the evidence.
        """
        point, gradient, value = np.array(z, dtype=float), np.full(self.size, np.nan), np.array([-np.inf])
        if point.shape != (self.size,):
            raise ValueError(f"z must have the shape ({self.size},), not {point.shape}.")
        function = self.compiled.compiled_logp_func.ctypes
        pointers = [array.ctypes.data_as(function.argtypes[1]) for array in (point, gradient, value)]
        function(self.size, *pointers, self.compiled.user_data.ctypes.data)
        return (-np.inf if np.isnan(value[0]) else float(value[0])), gradient

    def with_data(self, data: Dataset) -> "Sampler":
        """The sampler for data that differ only in what was observed, or in luminosity.

        New counts need no compiling. A new luminosity or new cross sections do, so compile for those to begin with.
        """
        if self.target.hand_written or self.target.specification is None:
            raise ValueError("Only a model from build_model can be given other data.")
        old, specification = self.target.forward, self.target.specification.with_data(data)
        if self._frozen or data.cross_section_samples or specification.forward.op != old.op:
            return Sampler(specification.forward, model_of(specification))
        other = copy.copy(self)
        other.target = replace(self.target, forward=specification.forward, specification=specification)
        other.compiled = self.compiled.with_data(**{OBSERVED_COUNTS: data.counts})
        return other

    def sample(self, settings: Settings, *, cores: int | None = None, progressbar: bool = False) -> xr.DataTree:
        """The result that `fit` describes."""
        settings = settings.seeded()
        with threadpool_limits(1):
            with warnings.catch_warnings():
                # ArviZ suspects swapped axes when there are very few draws, as after an early Ctrl-C.
                warnings.filterwarnings("ignore", "Found chain dimension to be longer")
                run = partial(self._run, min(cores or _available_cores(), settings.chains), progressbar)
                model = None if self.target.hand_written else self.target.specification
                if model is not None and model.gaussian is not None:  # Cross sections can split a posterior.
                    trace, complete = sample_modes(model, self.log_probability, run, settings)
                else:
                    trace, complete = run(settings, None)
            return finish(trace, self.target, settings, complete=complete)

    def _run(self, cores: int, progressbar: bool, settings: Settings, start: Any) -> tuple[xr.DataTree, bool]:
        run = nutpie.sample(
            self.compiled if start is None else replace(self.compiled, initial_point_func=start),
            draws=settings.draws,
            tune=settings.tune,
            chains=settings.chains,
            seed=settings.seed,
            target_accept=settings.target_accept,
            cores=cores,
            adaptation="low_rank",
            save_warmup=False,
            progress_bar=progressbar and _is_interactive(),
            blocking=False,
        )
        try:
            return run.wait(), True
        except KeyboardInterrupt:
            if (trace := finished_draws(run.abort())) is None:
                raise
            sizes = trace["posterior"].sizes
            return trace, (sizes["chain"], sizes["draw"]) == (settings.chains, settings.draws)
        except RuntimeError as error:
            if "initialization" not in str(error).lower():
                raise
            raise ValueError(
                "The sampler found no starting point of non-zero probability. Check that no bin with events is "
                "predicted to be empty or negative, and that the priors lie in the parameters' domains."
            ) from error


def finished_draws(trace: xr.DataTree) -> xr.DataTree | None:
    """The largest block of chains and draws without gaps in an interrupted run; None if all were still warming up."""
    if "sample_stats" not in trace or "logp" not in trace["sample_stats"]:
        return None
    lengths = np.isfinite(np.asarray(trace["sample_stats/logp"])).sum(axis=1)
    length = max(lengths, key=lambda length: length * (lengths >= length).sum(), default=0)
    if not length:
        return None
    chains = np.flatnonzero(lengths >= length)
    groups = {name: trace[name].to_dataset().isel(chain=chains, draw=slice(length)) for name in trace.children}
    return xr.DataTree.from_dict({n: g.assign_coords(chain=np.arange(len(chains))) for n, g in groups.items()})


def _start(size: int, seed: Any) -> Array:
    """A starting point in the core of the prior, which is nearly a unit normal."""
    return np.random.default_rng(seed).uniform(-1, 1, size)


def _available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _is_interactive() -> bool:
    return (sys.stderr is not None and sys.stderr.isatty()) or not {"ipykernel", "marimo"}.isdisjoint(sys.modules)
