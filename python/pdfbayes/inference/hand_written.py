"""Finds the densities in a hand-written PyMC model, and its specification if it has one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.compile import Mode
from pytensor.graph import ancestors, graph_replace
from pytensor.tensor.random.basic import PoissonRV

from pdfbayes.forward.model import ForwardModel
from pdfbayes.inference.specification import NUISANCES, Specification, declare_nuisances, specify
from pdfbayes.pdfs.arrays import is_tensor
from pdfbayes.pdfs.base import Parametrisation, form_of, values_of
from pdfbayes.qcd.checks import Array

NO_DENSITIES = (
    "The hand-written model does not call forward.predict on exactly one pdf with tensors in it, "
    "so the result holds neither its densities nor a check of the table."
)


def pdf_in(model: pm.Model) -> Any:
    """The pdf, of tensors, that the model gave to ``forward.predict``; None unless there is exactly one."""
    tags = (vars(variable.tag) for variable in ancestors([*model.observed_RVs, *model.potentials]))
    found = {id(tag["pdfbayes_pdf"]): tag["pdfbayes_pdf"] for tag in tags if "pdfbayes_pdf" in tag}
    return next(iter(found.values())) if len(found) == 1 else None


def evaluate(model: pm.Model, tensors: Sequence[Any], values: Mapping[str, Array]) -> list[Array]:
    """The tensors of a model at each of the draws ``values``, without a compiler."""
    inputs = {rv: rv.type() for rv in model.free_RVs}
    outputs = graph_replace([pt.as_tensor(tensor) for tensor in tensors], inputs, strict=False)
    mode = Mode(linker="py", optimizer="fast_compile")
    function = pytensor.function([*inputs.values()], outputs, mode=mode, on_unused_input="ignore")
    columns = [values[rv.name].astype(rv.dtype) for rv in inputs]
    with np.errstate(all="ignore"):
        return [np.array(rows) for rows in zip(*(function(*draw) for draw in zip(*columns, strict=True)), strict=True)]


def describe(model: pm.Model, forward: ForwardModel) -> Specification | str:
    """The specification that has the same posterior as ``model``, or a sentence on why there is none."""
    if (pdf := pdf_in(model)) is None:
        return NO_DENSITIES
    try:
        specification = _guess(model, forward, pdf)
        _verify(model, specification)
    except (TypeError, ValueError) as error:
        return f"The result holds the densities of the hand-written model, but not its priors and likelihood: {error}"
    return specification


def _guess(model: pm.Model, forward: ForwardModel, pdf: Any) -> Specification:
    if not isinstance(pdf, Parametrisation):
        raise ValueError("its pdf is a function, not a Parametrisation.")
    priors = {rv.name: rv for rv in model.free_RVs}
    if unknown := [name for name in priors if name not in (*values_of(pdf), *NUISANCES)]:
        raise ValueError(f"its variable {unknown[0]!r} is not a parameter of {type(pdf).__name__}.")
    for name, value in values_of(pdf).items():
        if (is_tensor(value) or name in priors) and value is not priors.get(name):
            raise ValueError(f"{name} is neither a number nor the random variable of that name.")
    fixed = {name: value for name, value in values_of(pdf).items() if name not in priors}
    weights = declare_nuisances(forward.data)
    fixed |= {name: 0.0 for name in weights if weights[name].labels and name not in priors}
    return specify(forward, parametrisation=form_of(pdf), priors=priors, fixed=fixed)


def _verify(model: pm.Model, specification: Specification) -> None:
    """Raise unless the model has the likelihood of the specification."""
    data, observed = specification.forward.data, model.observed_RVs
    if model.potentials or data.cross_section_samples or len(observed) != 1:
        raise ValueError("its likelihood is more than one Poisson variable of the counts.")
    node, values = observed[0].owner, specification.draw_prior(3, 0)
    if not isinstance(node.op, PoissonRV):
        raise ValueError("its likelihood is not Poisson.")
    for name, variable in specification.space.free.items():
        if model[name].ndim != len(variable.declared.shape):
            raise ValueError(f"{name} does not have the shape {variable.declared.shape}.")
    expected, counts = evaluate(model, [*node.op.dist_params(node), model.rvs_to_values[observed[0]]], values)
    if not np.array_equal(counts[0], data.counts):
        raise ValueError("it observes other counts than data.counts.")
    if not np.allclose(expected, specification.predict(values), rtol=1e-9, atol=0):
        raise ValueError("its expected counts are not forward.predict of the variables with the standard names.")
