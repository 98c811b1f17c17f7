"""Short runs that score a set of keywords. They have seeds of their own, as pilots do."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np

from pytgp._core import NotPositiveDefiniteError
from pytgp.engine.chains import Chains
from pytgp.engine.left_out import LeftOut, left_out
from pytgp.engine.pilots import few_rows, piloted
from pytgp.engine.posterior import Posterior, core_model
from pytgp.engine.starts import cold_start
from pytgp.engine.training import TooFewRowsError, Training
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


@dataclass(frozen=True, eq=False)
class Trial:
    """How well these `options` predict rows that are left out.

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
        data: Training,
        effort: float,
        threads: int,
        report: Callable[[int], None],
        remember: Remember = compute_anew,
    ) -> None:
        self._data, self._effort, self._threads = data, effort, threads
        self._report, self._remember = report, remember
        self._done: dict[tuple[Params, bool], dict[str, Any] | str] = {}

    def __call__(self, several: Sequence[Options]) -> list[Trial | None]:
        """Return the trials; None where the settings do not suit each other, or one failed."""
        keys = [self._key(options) for options in several]
        new = {key: each for key, each in zip(keys, several, strict=True) if key}
        new = {key: each for key, each in new.items() if key not in self._done}
        tasks = {key: (self._data, options, self._effort) for key, options in new.items()}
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
            return params_for(self._data, options), bool(options["linburn"])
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


def short_run(training: Training, options: Options, effort: float, threads: int) -> Posterior:
    """Run one chain, or two if there is a tree to find among few sites."""
    training = piloted(training, threads)
    BTE = Costs.of(training, np.ones(1), effort).trial(fewest_rounds(options))
    R = 2 if options["treed"] and len(training.sites) <= _MOST_FOR_TWO_CHAINS else 1
    chains = Chains(core_model(training), Schedule.read(BTE, R, None, options["linburn"]))
    chains.require_memory(starts_from_one_leaf=True)
    seeds = [[1, 2, 3, 4 + chain] for chain in range(R)]
    starts = [cold_start(training, chains.schedule.itemps)] * R
    samples, _, _ = chains.run_here(seeds, starts, (0, training.sites[:0]), threads, lambda _: None)
    return Posterior(training, samples, np.full(len(samples), 1 / len(samples)))


def _trial(data: Training, options: Options, effort: float, threads: int) -> dict[str, Any] | str:
    rows = int(_MOST_ROWS * min(max(effort, 0.25), 4))
    posterior = short_run(few_rows(data, params_for(data, options), rows), options, effort, threads)
    sizes = np.bincount(posterior.take([-1]).core.leaves(posterior.training.sites, threads)[0])
    held, training = left_out(posterior, threads), posterior.training
    held = held.take(~training.is_gross_outlier[held.rows])
    loss, rmse, sites = _loss(held), held.rmse(threads), len(training.sites)
    if not (0 < loss < np.inf and 0 < rmse < np.inf):
        return "the loss on left-out rows is not a positive number"
    return {"loss": loss, "rmse": rmse, "shares": (sizes / sites).tolist(), "sites": sites}


def _loss(held: LeftOut) -> float:
    """The geometric mean of two losses in the units of Z: the CRPS, and one over the density.

    The first heeds the rows with the largest errors, and the second all rows alike.
    """
    training, crps = held.posterior.training, held.losses().mean()
    values, counts = np.unique(training.Z[training.used], return_counts=True)
    # A point mass has no density: a spike there would win, whatever it did to the other rows.
    if counts.max() > max(_POINT_MASS * counts.sum(), _TIES_BY_CHANCE):
        return float(crps)
    each = held.log_densities()
    log_density = np.logaddexp.reduce(each) - np.log(len(each))
    # Fewer ties could still let a density grow without end, but Z is only recorded so finely.
    log_density = np.minimum(log_density, -np.log(np.diff(values).min(initial=training.z_size)))
    log_density = np.maximum(log_density, np.quantile(log_density, _WORST_ROWS, method="higher"))
    return float(np.sqrt(crps) * np.exp(-log_density.mean() / 2))
