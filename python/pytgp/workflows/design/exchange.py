"""The search for a D-optimal subset of candidates, by exchanges with rank-one updates."""

import numpy as np

from pytgp._types import FloatArray, IntArray
from pytgp.runtime import memory
from pytgp.runtime.blas import one_blas_thread

NUGGET = 0.01
RANGE_PER_SQUARED_INPUT = 0.001
LEAST_GAIN = 1 + 1e-9  # a smaller ratio of determinants could be rounding


def correlation(first: FloatArray, second: FloatArray) -> FloatArray:
    """Return R tgp's fixed design kernel between points of the unit cube, without the nugget."""
    from scipy.spatial.distance import cdist

    scaled = cdist(first, second, "sqeuclidean") / (RANGE_PER_SQUARED_INPUT * first.shape[1] ** 2)
    # The cap keeps products of correlations clear of slow subnormal numbers.
    values: FloatArray = np.exp(-np.minimum(scaled, 100))
    return values


class _Subset:
    """Chosen candidates in numbered slots, all conditional on the fixed points.

    Holds the inverse covariance of the slots, the kriging weights of the slots at every candidate
    and every candidate's variance. An empty slot has zeros in the first two.
    """

    def __init__(self, fixed: FloatArray, candidates: FloatArray, slots: int) -> None:
        from scipy.linalg import cholesky, solve_triangular

        self.candidates = candidates
        self.explained = correlation(fixed, candidates)
        if len(fixed):
            root = cholesky(correlation(fixed, fixed) + NUGGET * np.eye(len(fixed)), lower=True)
            self.explained = solve_triangular(root, self.explained, lower=True)
        self.variance = 1 + NUGGET - np.square(self.explained).sum(axis=0)
        self.inverse = np.zeros((slots, slots))
        self.weights = np.zeros((slots, len(candidates)))
        self.chosen = np.zeros(slots, dtype=np.int64)
        self.free = np.ones(len(candidates), dtype=bool)

    def fill(self, slot: int, candidate: int) -> None:
        covariance = correlation(self.candidates[[candidate]], self.candidates)[0]
        covariance -= self.explained[:, candidate] @ self.explained
        covariance -= covariance[self.chosen] @ self.weights
        direction = -self.weights[:, candidate]
        direction[slot] = 1
        self._update(direction, covariance, 1 / self.variance[candidate])
        self.chosen[slot], self.free[candidate] = candidate, False

    def empty(self, slot: int) -> None:
        direction = self.inverse[slot].copy()
        self._update(direction, self.weights[slot].copy(), -1 / direction[slot])
        self.inverse[slot] = self.inverse[:, slot] = self.weights[slot] = 0
        self.free[self.chosen[slot]] = True

    def gains(self, slot: int) -> FloatArray:
        """Return the factor on det K of putting each free candidate in this filled slot."""
        ratios = self.inverse[slot, slot] * self.variance + np.square(self.weights[slot])
        return np.where(self.free, ratios, 0)

    def _update(self, direction: FloatArray, row: FloatArray, factor: float) -> None:
        from scipy.linalg.blas import dger

        # The transposes are in Fortran order, which lets BLAS update them in place.
        self.inverse = dger(factor, direction, direction, a=self.inverse.T, overwrite_a=True).T
        self.weights = dger(factor, row, direction, a=self.weights.T, overwrite_a=True).T
        self.variance -= factor * np.square(row)


def d_optimal_subset(
    count: int,
    fixed: FloatArray,
    candidates: FloatArray,
    attempts: int,
    verb: int,
    rng: np.random.Generator,
) -> IntArray:
    """Choose `count` candidates greedily, then exchange until none helps or `attempts` run out."""
    if count == 0:
        return np.zeros(0, dtype=np.int64)
    rows = count + len(fixed)
    memory.require(24 * rows * (rows + len(candidates)), "the design search", "use fewer points")
    order = rng.permutation(len(candidates))  # distant candidates tie, and the first one wins
    with one_blas_thread():
        subset = _Subset(fixed, candidates[order], count)
        for slot in range(count):
            subset.fill(slot, int(np.argmax(subset.variance * subset.free)))
        _exchange(subset, attempts, verb)
    return order[subset.chosen]


def _exchange(subset: _Subset, attempts: int, verb: int) -> None:
    """Give each slot in turn its best candidate, until a whole round changes nothing."""
    count = len(subset.chosen)
    failures, log_gain = 0, 0.0
    for attempt in range(attempts):
        slot = attempt % count
        gains = subset.gains(slot)
        best = int(np.argmax(gains))
        if gains[best] > LEAST_GAIN:
            subset.empty(slot)
            subset.fill(slot, best)
            failures, log_gain = 0, log_gain + np.log(gains[best])
        else:
            failures += 1
        if verb and (attempt + 1) % verb == 0:
            print(f"dopt_gp: {attempt + 1} exchanges tried, log det K up by {log_gain:.4g}")
        if failures == count:
            break
