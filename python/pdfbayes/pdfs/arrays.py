"""The few operations that differ between numbers and tensors. Numbers never load PyTensor."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.special

#: A number, an array or a PyTensor tensor. Batch axes come first.
type Value = Any


def is_tensor(value: object) -> bool:
    """Whether ``value`` is a PyTensor variable."""
    graph = sys.modules.get("pytensor.graph.basic")
    return graph is not None and isinstance(value, graph.Variable)


def namespace(*values: Value) -> Any:
    """``pytensor.tensor`` if any value is a tensor, and ``numpy`` otherwise."""
    if not any(map(is_tensor, values)):
        return np
    import pytensor.tensor

    return pytensor.tensor


def log_gamma(value: Value) -> Value:
    """ln Γ."""
    return namespace(value).gammaln(value) if is_tensor(value) else scipy.special.gammaln(value)


def log_beta(a: Value, b: Value) -> Value:
    """ln B(a, b)."""
    return log_gamma(a) + log_gamma(b) - log_gamma(a + b)


def column(value: Value) -> Value:
    """``value`` with a last axis of length one, so that it broadcasts against a vector."""
    return (value if is_tensor(value) else np.asarray(value))[..., None]


def stack(scalars: Sequence[Value]) -> Value:
    """The scalars along a new last axis. Their batch axes broadcast."""
    xp = namespace(*scalars)
    if all(np.ndim(scalar) == 0 for scalar in scalars):
        return xp.stack(list(scalars))
    return xp.stack(xp.broadcast_arrays(*scalars), axis=-1)


def concatenate(vectors: Sequence[Value]) -> Value:
    """The vectors joined along their last axis. Their batch axes broadcast."""
    xp = namespace(*vectors)
    if any(np.ndim(vector) > 1 for vector in vectors):
        batch = column(sum(xp.zeros_like(vector[..., 0]) for vector in vectors))
        vectors = [vector + batch for vector in vectors]
    return xp.concatenate(list(vectors), axis=-1)
