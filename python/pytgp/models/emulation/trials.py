"""Trials: short runs that score a set of keywords by leave-one-out cross-validation."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np

from pytgp._core import NotPositiveDefiniteError
from pytgp._types import FloatArray
from pytgp.engine.mcmc.chains import short_run
from pytgp.engine.mcmc.pilots import on_few_rows, piloted
from pytgp.engine.model.columns import TooFewRowsError
from pytgp.engine.model.model import Model
from pytgp.engine.predictors.leave_one_out import SCORED_ROWS
from pytgp.engine.predictors.marginals import Marginals
from pytgp.engine.predictors.member import Member
from pytgp.models.emulation.effort import Costs
from pytgp.models.emulation.priors import Options, fewest_rounds, params_for
from pytgp.runtime.executors import run_tasks
from pytgp.settings.params import Params, SettingsConflictError
from pytgp.settings.schedule import Schedule

Key = TypeVar("Key")
# Takes a name for a step and the function that does it; see `Checkpoint.remember`.
Remember: TypeAlias = Callable[[object, Callable[[], Any]], Any]

_MOST_ROWS = 5000
_MOST_FOR_TWO_CHAINS = 2000
_WORST_ROWS = 0.01  # whose densities count as no lower than the next, or one row would decide
_POINT_MASS = 0.1  # the share of the rows that must have one response, such as 0
_TIES_BY_CHANCE = 3
_CRPS_DRAWS = 400
_CRPS_LEVELS = np.arange(1, 40, 2) / 40


@dataclass(frozen=True, eq=False)
class Trial:
    """How well these `options` do in leave-one-out cross-validation.

    `loss` judges the whole prediction, and `rmse` its mean. The leaves hold `shares` of `sites`.
    """

    options: Options
    loss: float
    rmse: float
    shares: Sequence[float]
    sites: int


def compute_anew(step: object, compute: Callable[[], Any]) -> Any:
    """Stand in for `Checkpoint.remember` where there is no checkpoint."""
    return compute()


class Trials:
    """Runs each set of keywords once, on a fixed sample of the rows, and reports the count."""

    def __init__(
        self,
        plain: Model,
        effort: float,
        threads: int,
        report: Callable[[int], None],
        remember: Remember = compute_anew,
    ) -> None:
        self._plain, self._effort, self._threads = plain, effort, threads
        self._report, self._remember = report, remember
        self._done: dict[tuple[Params, bool], dict[str, Any] | str] = {}

    def __call__(self, several: Sequence[Options]) -> list[Trial | None]:
        """Return the trials; None where the settings do not suit each other, or one failed."""
        keys = [self._key(options) for options in several]
        new = {key: each for key, each in zip(keys, several, strict=True) if key}
        new = {key: each for key, each in new.items() if key not in self._done}
        tasks = {key: (self._plain, options, self._effort) for key, options in new.items()}
        self._done |= side_by_side(_trial, tasks, self._threads, self._remember)
        self._report(len(self._done))
        found = (self._done[key] if key else None for key in keys)
        pairs = zip(found, several, strict=True)
        return [
            Trial(each, **scores) if isinstance(scores, dict) else None for scores, each in pairs
        ]

    @property
    def failures(self) -> list[str]:
        """The cause for each trial that gave no score."""
        return [found for found in self._done.values() if isinstance(found, str)]

    def _key(self, options: Options) -> tuple[Params, bool] | None:
        try:
            return params_for(self._plain.data, options), bool(options["linburn"])
        except SettingsConflictError:
            return None


def side_by_side(
    function: Callable[..., Any],
    tasks: Mapping[Key, tuple[Any, ...]],
    threads: int,
    remember: Remember,
) -> dict[Key, Any]:
    """Call it with each task and a share of the threads.

    Where the model does not suit the rows, the result is the cause, as text. Other errors pass.
    """
    workers = max(min(threads, len(tasks)), 1)

    def attempt(task: tuple[Any, ...]) -> Any:
        try:
            return function(*task, threads // workers)
        except (NotPositiveDefiniteError, TooFewRowsError) as error:
            return str(error)

    steps = [(key, partial(attempt, task)) for key, task in tasks.items()]
    with ThreadPoolExecutor(workers) if workers > 1 else nullcontext() as pool:
        return dict(zip(tasks, run_tasks(pool, remember, steps), strict=True))


def run_trial(model: Model, options: Options, effort: float, threads: int) -> Member:
    """Run one short chain, or two if there is a tree to find among few sites."""
    model = piloted(model, threads)
    BTE = Costs.of(model, np.ones(1), effort).trial(fewest_rounds(options))
    R = 2 if options["treed"] and len(model.sites) <= _MOST_FOR_TWO_CHAINS else 1
    return short_run(model, Schedule(BTE, R, linburn=options["linburn"]), threads)


def _trial(plain: Model, options: Options, effort: float, threads: int) -> dict[str, Any] | str:
    most = int(_MOST_ROWS * min(max(effort, 0.25), 4))
    few = on_few_rows(plain, params_for(plain.data, options), most)
    member, data, sites = run_trial(few, options, effort, threads), few.data, len(few.sites)
    sizes = np.bincount(member.take(-1).leaves(data.X[few.sites.first_rows], threads)[0])
    rows = data.sample_of_rows(SCORED_ROWS)
    rows, size = rows[~data.is_gross_outlier[rows]], member.model.response_size
    held, z = member.leave_one_out(rows, threads), data.Z[rows]
    misses = (z - member.weights @ held.moments(threads)[0]) / size
    loss, rmse = _loss(held, z), float(size * np.sqrt(np.mean(misses**2)))
    if not (0 < loss < np.inf and 0 < rmse < np.inf):
        return "the leave-one-out loss is not a positive number"
    return {"loss": loss, "rmse": rmse, "shares": (sizes / sites).tolist(), "sites": sites}


def _loss(held: Marginals, z: FloatArray) -> float:
    """The geometric mean of two losses in the units of Z: the CRPS, and one over the density.

    The first heeds the rows with the largest errors, and the second all rows alike.
    """
    values, counts = np.unique(held.model.data.Z_used, return_counts=True)
    # A point mass has no density: a spike there would win, whatever it did to the other rows.
    if counts.max() > max(_POINT_MASS * counts.sum(), _TIES_BY_CHANCE):
        return float(crps(held, z).mean())
    log_density = np.logaddexp.reduce(held.scores(z)[0]) - np.log(len(held.weights))
    # Fewer ties could still let a density grow without end, but Z is only recorded so finely.
    finest = np.diff(values).min(initial=held.model.response_size)
    log_density = np.minimum(log_density, -np.log(finest))
    log_density = np.maximum(log_density, np.quantile(log_density, _WORST_ROWS, method="higher"))
    return float(np.sqrt(crps(held, z).mean()) * np.exp(-log_density.mean() / 2))


def crps(held: Marginals, z: FloatArray) -> FloatArray:
    """Return each row's continuous ranked probability score, if the samples weigh the same."""
    # Quantiles from draws, since exact ones would cost more than a short run does.
    table = np.repeat(held.table, -(-_CRPS_DRAWS // len(held.weights)), axis=1)
    draws = np.sort(replace(held, table=table).draw(np.random.default_rng(0)), axis=0)
    miss = z - draws[(_CRPS_LEVELS * len(draws)).astype(np.int64)]
    return np.asarray(2 * np.mean(miss * (_CRPS_LEVELS[:, None] - (miss < 0)), axis=0))
