"""By how much a model's bands must be widened to hold their share of new rows.

Leaving out one row does not show this, since the ranges were fitted to that row too. So the model
is fitted again without whole folds. With many sites for each parameter the two agree.
"""

import numpy as np

from pytgp._types import BoolArray
from pytgp.engine.law import Law
from pytgp.engine.misfit.pilot import thinned
from pytgp.engine.training import Training
from pytgp.models.emulation.priors import Options, params_for
from pytgp.models.emulation.trials import Remember, compute_anew, short_run, side_by_side

_FOLDS = 4
_SITES = range(16, 1501)
_LEVEL = 0.9
_FACTORS = np.array([1, 1.1, 1.2, 1.3, 1.4, 1.5])
_SLACK = 0.015  # of coverage, or chance would widen half of all sound models


def widening(
    data: Training, options: Options, effort: float, threads: int, remember: Remember = compute_anew
) -> tuple[float, float]:
    """Return a factor, and the coverage of the 90% band without it.

    It is the least that gives that band its coverage, or the likeliest if that is less.
    """
    if len(data.sites) not in _SITES:
        return 1, np.nan
    fold = (np.random.default_rng(0).permutation(len(data.sites)) % _FOLDS)[data.site_of_row]
    tasks = {k: (data, data.used & (fold == k), options, effort) for k in range(_FOLDS)}
    scored = side_by_side(_covered, tasks, threads, remember).values()
    found = [each for each in scored if not isinstance(each, str)]
    if not found:
        return 1, np.nan
    coverage, log_density = np.mean(found, axis=0).T
    is_enough = coverage >= min(_LEVEL - _SLACK, coverage[-1])
    return float(_FACTORS[min(is_enough.argmax(), log_density.argmax())]), float(coverage[0])


def _covered(
    data: Training, held: BoolArray, options: Options, effort: float, threads: int
) -> list[tuple[float, float]]:
    """At each factor, the share of the held rows that the band covers, and their log density."""
    seen, params = np.where(held, np.nan, data.Z), params_for(data, options)
    training = Training(data.X, seen, None, data.schema, data.response, params, True, data.noise)
    posterior = short_run(training, options, effort, threads)
    rows = thinned(np.flatnonzero(held & ~data.is_gross_outlier), _SITES.stop)
    table = posterior.table(data.X[rows], threads, data.noise.factors[rows] if data.noise else None)
    law, found = Law(posterior.training), []
    for factor in _FACTORS:
        scales = np.array([1, factor**2, factor**2])[:, None, None]
        log_densities, below = law.scores(table * scales, data.Z[rows])
        is_inside = np.abs(below.mean(axis=0) - 0.5) <= _LEVEL / 2
        log_density = np.logaddexp.reduce(log_densities)
        found.append((is_inside.mean(), np.nan_to_num(log_density, neginf=0).mean()))
    return found
