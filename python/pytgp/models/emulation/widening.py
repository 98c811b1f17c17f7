"""By how much a model's bands must be widened to hold their share of new rows.

Leave-one-out predictions do not show this, since the lengthscales were fitted to the row too. So
this is K-fold cross-validation. With many sites for each parameter the two agree.
"""

import numpy as np

from pytgp._types import BoolArray
from pytgp.engine.data.rows import Data, subsample
from pytgp.engine.model.model import Model
from pytgp.models.emulation.priors import Options, params_for
from pytgp.models.emulation.trials import Remember, compute_anew, run_trial, side_by_side

_FOLDS = 4
_SITES = range(16, 1501)
_LEVEL = 0.9
_FACTORS = np.array([1, 1.1, 1.2, 1.3, 1.4, 1.5])
_SLACK = 0.015  # of coverage, or chance would widen half of all sound models


def widening(
    plain: Model, options: Options, effort: float, threads: int, remember: Remember = compute_anew
) -> tuple[float, float]:
    """Return a factor, and the coverage of the 90% band without it.

    It is the least that gives that band its coverage, or the likeliest if that is less.
    """
    if len(plain.sites) not in _SITES:
        return 1, np.nan
    fold = (np.random.default_rng(0).permutation(len(plain.sites)) % _FOLDS)[plain.sites.of_row]
    tasks = {k: (plain.data, plain.data.used & (fold == k), options, effort) for k in range(_FOLDS)}
    scored = side_by_side(_covered, tasks, threads, remember).values()
    found = [each for each in scored if not isinstance(each, str)]
    if not found:
        return 1, np.nan
    coverage, log_density = np.mean(found, axis=0).T
    is_enough = coverage >= min(_LEVEL - _SLACK, coverage[-1])
    return float(_FACTORS[min(is_enough.argmax(), log_density.argmax())]), float(coverage[0])


def _covered(
    data: Data, held: BoolArray, options: Options, effort: float, threads: int
) -> list[tuple[float, float]]:
    """At each factor, the share of the held rows that the band covers, and their log density."""
    seen = Data(
        data.X, np.where(held, np.nan, data.Z), None, data.schema, data.response, data.noise
    )
    member = run_trial(Model.build(seen, params_for(data, options)), options, effort, threads)
    rows = subsample(np.flatnonzero(held & ~data.is_gross_outlier), _SITES.stop)
    marginals, found = member.marginals(data.X[rows], threads, data.row_factors(rows)), []
    for factor in _FACTORS:
        log_densities, below = marginals.inflated(factor**2, factor**2).scores(data.Z[rows])
        is_inside = np.abs(below.mean(axis=0) - 0.5) <= _LEVEL / 2
        log_density = np.logaddexp.reduce(log_densities)
        found.append((is_inside.mean(), np.nan_to_num(log_density, neginf=0).mean()))
    return found
