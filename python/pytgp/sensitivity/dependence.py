"""Notice inputs that move together in the data, which the indices take to be independent."""

import numpy as np

from pytgp._types import FloatArray, IntArray
from pytgp.inputs import Schema
from pytgp.runtime.warn import warn

STRONG = 0.7  # a correlation that explains half of the variance
FALSE_ALARMS = 0.002  # the share of small independent designs that may be warned of
MOST_LEVELS = 20  # the commonest of a category, so that the matrices stay small


def warn_of_dependence(X: FloatArray, schema: Schema) -> None:
    """Warn if the ranks of one input follow those of another, or of all the others together."""
    scores, owner = _scores(X, schema)
    if len(set(owner)) < 2:
        return
    correlation = np.asarray(np.corrcoef(scores, rowvar=False))
    across = np.abs(correlation) * (owner[:, None] != owner)
    first, second = sorted(owner[list(np.unravel_index(across.argmax(), across.shape))])
    if _is_strong(across.max() ** 2, 1, len(X), np.count_nonzero(across) / 2):
        names = schema.names
        _warn(f"inputs {names[first]!r} and {names[second]!r} are", across.max())
        return
    ridge = correlation + 1e-9 * np.eye(len(owner))  # the indicators of a category sum to one
    for j in np.unique(owner).tolist():
        others = owner != j
        links = correlation[others][:, ~others]
        share = (links * np.linalg.solve(ridge[others][:, others], links)).sum(axis=0).max()
        if _is_strong(share, int(others.sum()), len(X), len(owner)):
            _warn(f"input {schema.names[j]!r} and the others together are", share**0.5)
            return


def _warn(subject: str, correlation: float) -> None:
    warn(
        f"{subject} strongly correlated in X ({correlation:.2f}), but Sobol' indices and main "
        "effects assume independent inputs, so they rest on combinations that the data do not "
        "hold. Drop one of such inputs, or add runs that vary them separately"
    )


def _scores(X: FloatArray, schema: Schema) -> tuple[FloatArray, IntArray]:
    """Return ranks, or indicators for a category, and the input that each column belongs to."""
    from scipy.stats import rankdata

    scores = []
    owner: list[int] = []
    for j, (x, column) in enumerate(zip(X.T, schema.columns, strict=True)):
        if x.min() == x.max():
            continue
        if column.kind == "category":
            levels, counts = np.unique(x, return_counts=True)
            scores += [x == level for level in levels[np.argsort(-counts)[:MOST_LEVELS]]]
        else:
            scores.append(rankdata(x))
        owner += [j] * (len(scores) - len(owner))
    return np.array(scores, dtype=np.float64).T, np.array(owner, dtype=np.int64)


def _is_strong(share: float, regressors: int, rows: int, tries: float) -> bool:
    """Whether an explained `share` of the variance is large, and more than luck would give."""
    from scipy.special import betaincc

    spare = rows - regressors - 1
    if spare < 1 or (1 - share) * (rows - 1) / spare > 1 - STRONG**2:
        return False
    return bool(tries * betaincc(regressors / 2, spare / 2, min(share, 1)) < FALSE_ALARMS)
