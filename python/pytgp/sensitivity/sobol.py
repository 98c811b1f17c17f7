"""Estimates of Sobol' indices, for many surfaces at once.

Saltelli et al. (2010), Computer Physics Communications 181, 259-270: the first-order estimator
is theirs, and the total one is Jansen's (1999).
"""

import numpy as np

from pytgp._types import FloatArray
from pytgp.runtime.qmc import sobol_points


def paired_uniforms(size: int, inputs: int, rng: np.random.Generator) -> FloatArray:
    """Return the matrices A and B, shape (2, size, inputs), from one scrambled Sobol' sequence."""
    return np.stack(np.hsplit(sobol_points(size, 2 * inputs, rng), 2))


def crossed_design(pair: FloatArray) -> FloatArray:
    """Stack A, B and, for each input, A with that column taken from B."""
    first, second = pair
    inputs = first.shape[1]
    crossed = np.where(np.eye(inputs, dtype=bool)[:, None, :], second, first)
    return np.concatenate([pair, crossed]).reshape(-1, inputs)


def variances(values: FloatArray) -> FloatArray:
    """Return the variances in (surfaces, d + 2, size) crossed values.

    Each row has the whole variance, then d first-order parts, then d total parts.
    """
    pair = values[:, :2] - values[:, :2].mean(axis=(1, 2), keepdims=True)
    change = values[:, 2:] - values[:, :1]
    whole = np.einsum("spn,spn->s", pair, pair)[:, None] / 2
    first_order = np.einsum("sn,sjn->sj", pair[:, 1], change)
    total = np.einsum("sjn,sjn->sj", change, change) / 2
    parts: FloatArray = np.hstack([whole, first_order, total]) / values.shape[2]
    return parts


def indices(values: FloatArray, extra: FloatArray | float = 0) -> tuple[FloatArray, FloatArray]:
    """Return first-order and total indices from crossed values, and any `extra` variances."""
    own = variances(values)
    parts = own + extra
    whole = np.maximum(parts[:, :1], own[:, :1] / 2)  # `extra` is an estimate, and may overshoot
    whole[whole == 0] = np.inf  # a flat surface depends on nothing
    first_order, total = np.hsplit((parts[:, 1:] / whole).clip(0, 1), 2)
    return first_order, total
