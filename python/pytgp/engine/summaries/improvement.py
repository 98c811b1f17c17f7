"""Expected improvement, and the order in which to try a batch (Taddy et al. 2009)."""

from dataclasses import dataclass

import numpy as np

from pytgp._types import FloatArray, IntArray
from pytgp.engine.predictors.mixture import Mixture

# The ranking rests on joint draws: a few from each of some samples, at the best candidates.
_SAMPLES = 250
_DRAWS_EACH = 4
_CONTENDERS = 1000


@dataclass(frozen=True, eq=False)
class Improvement:
    """What each row of XX promises to a search for the minimum.

    Attributes
    ----------
    improv : ndarray
        E[max(min(Z) - Z(x), 0)^g].
    rank : ndarray
        1 for the row to run first, 2 for the one that adds most to that, and so on;
        0 for rows that were not ranked, so ``rank <= 10`` selects those too: use ``best[:10]``.
    """

    improv: FloatArray
    rank: IntArray

    @property
    def best(self) -> IntArray:
        """The positions in XX of the ranked rows, from the first to run to the last."""
        ranked = np.flatnonzero(self.rank)
        return ranked[np.argsort(self.rank[ranked])]


def rank_batch(
    posterior: Mixture,
    points: FloatArray,
    expected: FloatArray,
    improv: tuple[int, int],
    threads: int,
    chance: FloatArray | None = None,
    factors: FloatArray | None = None,
) -> IntArray:
    """Rank greedily: each next point adds most to the expected best improvement of the batch.

    The `chance` that a run succeeds at each point weighs its gains, and must be in `expected` too.
    `factors` multiply the noise variance at each point.
    """
    power, count = improv
    order = np.argsort(-expected, kind="stable")
    batch = order[:1]
    if count > 1 and expected[order[0]] > 0:
        contenders = order[: np.count_nonzero(expected > 1e-6 * expected.max())][:_CONTENDERS]
        rng = posterior.own_generator()
        chosen = np.repeat(posterior.resample(_SAMPLES, rng), _DRAWS_EACH)
        factors = None if factors is None else factors[contenders]
        draws = posterior.draws(chosen, points[contenders], rng, threads, factors, noise=True)
        gains = np.maximum(posterior.data.Z_used.min() - draws, 0) / posterior.response_size
        weights = 1 if chance is None else chance[contenders]
        batch = contenders[_greedy(weights * gains**power, count)]
    # Points that add nothing in any draw follow in order of their own expected improvement.
    ranked = np.concatenate([batch, order[~np.isin(order, batch)]])[:count]
    rank = np.zeros(len(points), dtype=np.int64)
    rank[ranked] = np.arange(1, len(ranked) + 1)
    return rank


def _greedy(gains: FloatArray, count: int) -> list[int]:
    batch = [0]
    while len(batch) < count:
        gains = np.maximum(gains - gains[:, batch[-1], None], 0)
        gains = gains[gains.any(axis=1)]
        if gains.size == 0:
            break
        batch.append(int(gains.sum(axis=0).argmax()))
    return batch
