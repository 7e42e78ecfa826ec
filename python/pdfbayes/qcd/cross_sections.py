"""The built-in engine's chain from input densities to cross sections in bins and at points."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from pdfbayes._core import qcd_api
from pdfbayes.qcd.checks import Array
from pdfbayes.qcd.electroweak import QUARK_TYPES, electroweak_parameters, lepton_charge, structure_weights
from pdfbayes.qcd.engine import Bins, Points, domain_of
from pdfbayes.qcd.evolution import KINDS, Evolution, evolution_for, structure_tables
from pdfbayes.qcd.inputs import check_scheme
from pdfbayes.qcd.mesh import Accuracy
from pdfbayes.qcd.partons import Densities
from pdfbayes.qcd.scales import group_by_span
from pdfbayes.qcd.theory import Theory

SIX_KINDS = [kind for kind in KINDS for _ in QUARK_TYPES]
SIX_WEIGHTS = np.array([weights for _ in KINDS for weights in QUARK_TYPES.values()])
#: Weights are dense until they are stored, so this many bins or points are worked on at a time.
CHUNK = 128


@dataclass(frozen=True, eq=False)
class CrossSections:
    """Evolves, forms the six structure functions at the nodes, and sums those with fixed weights."""

    theory: Theory
    x: Array  #: where the input is taken
    evolution: Evolution
    weights: tuple[sparse.csr_array, ...]  #: for each span, (values, scales × 6 × nodes)

    @classmethod
    def prepare(cls, theory: Theory, requests: Sequence[Bins | Points], accuracy: Accuracy) -> Self:
        domain = domain_of(theory, requests)
        evolution = evolution_for(theory, domain, accuracy)
        weights = tuple(
            sparse.vstack([part for request in requests for part in _weights(theory, evolution, index, request)], "csr")
            for index in range(len(evolution.steps))
        )
        return cls(theory, np.maximum(evolution.mesh.x, domain.x_min), evolution, weights)

    def __call__(self, densities: Densities) -> Array:
        xf = densities(self.x.copy())
        check_scheme(xf, self.theory)
        tables = self.evolution.tables(xf.reshape(-1, *xf.shape[-2:]))
        total = np.zeros((len(tables[0]), self.weights[0].shape[0]))
        for span, table, weights in zip(self.evolution.spans, tables, self.weights, strict=True):
            if weights.nnz:
                six = structure_tables(self.theory, self.evolution.mesh, span, SIX_KINDS, SIX_WEIGHTS, table)
                total += (weights @ six.reshape(len(six), -1).T).T
        return total.reshape(*xf.shape[:-2], -1)


def _weights(theory: Theory, evolution: Evolution, index: int, request: Bins | Points) -> list[sparse.csr_array]:
    parts = []
    for first in range(0, len(request.edges if isinstance(request, Bins) else request.x), CHUNK):
        rows = slice(first, first + CHUNK)
        if isinstance(request, Bins):
            dense = _bin_weights(theory, evolution, index, request, rows)
        else:
            dense = _point_weights(theory, evolution, index, request, rows)
        parts.append(_compressed(dense.reshape(len(dense), -1)))
    return parts


def _compressed(dense: Array) -> sparse.csr_array:
    """As ``csr_array(dense)``, in a third of its time."""
    places = np.flatnonzero(dense != 0).astype(np.int32)
    starts = np.searchsorted(places, np.arange(len(dense) + 1) * dense.shape[1]).astype(np.int32)
    return sparse.csr_array((dense.ravel()[places], places % dense.shape[1], starts), shape=dense.shape)


def _bin_weights(theory: Theory, evolution: Evolution, index: int, bins: Bins, rows: slice) -> Array:
    mesh, span = evolution.mesh, evolution.spans[index]
    edges = np.column_stack([bins.edges[rows, :2], np.clip(bins.edges[rows, 2:], *span.q2_range)])
    return qcd_api.integral_weights(
        *mesh.arguments,
        mesh.size,
        span.numbers,
        evolution.scale_nodes,
        electroweak_parameters(theory),
        lepton_charge(bins.beam),
        bins.sqrt_s**2,
        edges.T,
    ).T


def _point_weights(theory: Theory, evolution: Evolution, index: int, points: Points, rows: slice) -> Array:
    x, q2 = points.x[rows], points.q2[rows]
    at_scale = np.zeros((evolution.scale_nodes, len(x)))
    inside = dict(group_by_span(evolution.spans, q2)).get(index)
    if inside is not None:
        at_scale[:, inside] = evolution.spans[index].weights(evolution.scale_nodes, q2[inside])
    couplings, _ = structure_weights(theory, points.beam, points.sqrt_s, x, q2)
    return np.einsum("sp,kqp,np->pskqn", at_scale, couplings, evolution.mesh.weights(x))
