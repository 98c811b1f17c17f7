"""Split R-hat and effective sample size, on ranks.

Both follow Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), "Rank-normalization, folding,
and localization", Bayesian Analysis 16(2). Ranks suit a leaf count and heavy tails alike.
"""

import math

import numpy as np

from pytgp._types import FloatArray

FEWEST_DRAWS = 8  # in each chain


def split_rhat(draws: FloatArray) -> float:
    """Compare the halves of chains (the rows) in location and in spread. 1 means agreement."""
    if draws.shape[1] < FEWEST_DRAWS:
        return math.nan
    halves = _halves(draws)
    folded = np.abs(halves - np.median(halves))
    return max(_rhat(_normal_scores(halves)), _rhat(_normal_scores(folded)))


def bulk_ess(draws: FloatArray) -> float:
    """Return how many independent draws the chains (the rows) are worth together."""
    if draws.shape[1] < FEWEST_DRAWS:
        return math.nan
    scores = _normal_scores(_halves(draws))
    if np.ptp(scores) == 0:
        return float(draws.size)
    length = scores.shape[1]
    spectrum = np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length)
    autocovariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(axis=0) / length
    within, pooled = _variances(scores)
    correlation = 1 - (within - autocovariance) / pooled
    correlation[0] = 1
    # Geyer's rule: sums of neighbouring lags are positive and fall; the rest is noise.
    pairs = correlation[: length - length % 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(pairs).clip(min=0).sum() - 1
    return float(scores.size / max(time, 1 / math.log10(scores.size)))


def _halves(draws: FloatArray) -> FloatArray:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: FloatArray) -> FloatArray:
    from scipy.special import ndtri

    _, place, ties = np.unique(draws.ravel(), return_inverse=True, return_counts=True)
    ranks = np.cumsum(ties) - (ties - 1) / 2
    return np.asarray(ndtri((ranks - 3 / 8) / (draws.size + 1 / 4)))[place].reshape(draws.shape)


def _variances(chains: FloatArray) -> tuple[float, float]:
    """Return the variance within a chain, and the estimate that also counts that between them."""
    within = float(chains.var(axis=1, ddof=1).mean())
    return within, within * (1 - 1 / chains.shape[1]) + float(chains.mean(axis=1).var(ddof=1))


def _rhat(chains: FloatArray) -> float:
    if not np.ptp(chains, axis=1).any():
        return math.inf if np.ptp(chains) else 1.0
    within, pooled = _variances(chains)
    return math.sqrt(pooled / within)
