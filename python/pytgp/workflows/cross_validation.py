"""K-fold cross-validation: the check of coverage in Gramacy and Lee (2008)."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pytgp._types import FloatArray, IntArray, Seed
from pytgp.engine.data.rows import Data
from pytgp.engine.predictors.mixture import Mixture
from pytgp.inputs import Coded, Schema, read_inputs, read_noise_scale, read_response
from pytgp.inputs.missing import complete_rows
from pytgp.misfit import check_rows, misfits_muted
from pytgp.models import Fit, model_function
from pytgp.plots.calibration import plot_calibration
from pytgp.plots.canvas import AxesLike
from pytgp.results.validation import ValidationResult
from pytgp.runtime.checks import generator, number, whole
from pytgp.runtime.executors import check_executor, raise_if_cancelled, run_tasks
from pytgp.runtime.progress import progress_bar
from pytgp.runtime.threads import thread_count
from pytgp.settings.params import Params

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BLOCK_CELLS = 2**21  # samples times points scored at once


@dataclass(frozen=True, eq=False)
class CrossValidation(ValidationResult):
    """The result of `cross_validate`. Arrays have one value for each row of X.

    Attributes
    ----------
    coverage : float
        The share of held-out responses inside their interval.
    rmse : float
        The root mean squared error of the held-out means.
    log_score : float
        The mean log predictive density of the held-out responses. Higher is better.
    level : float
        The probability of the intervals.
    mean, lower, upper, log_density : ndarray
        The prediction of each row by the fit that did not see it; NaN if never held out.
    fold : ndarray
        The fold that held each row out, from 0. It is -1 for an incomplete row, and for one
        whose level of a category falls in no other fold.
    observed, pit : ndarray
        The held-out response, and the predicted probability of a lower one, which is uniform
        over the rows if the model is calibrated; NaN if never held out.
    response : str
        The name of Z.
    """

    def plot(self, *, main: str | None = None, ax: AxesLike = None) -> Figure:
        """Draw the held-out responses against their predictions, and the coverage by level.

        A curve below the diagonal means that the intervals are too narrow. The grey band holds
        95% of the coverages of a calibrated model at each level, if the rows are independent.

        Parameters
        ----------
        main : str, optional
            Text to put before the titles.
        ax : two matplotlib axes, optional
            Where to draw.
        """
        return plot_calibration(self, main, ax)


def cross_validate(
    model: Callable[..., Fit] | str,
    X: Any,
    Z: Any,
    folds: int = 10,
    level: float = 0.9,
    *,
    noise_scale: Any = None,
    seed: Seed = None,
    executor: Any = None,
    threads: int | None = None,
    verb: int = 1,
    **args: Any,
) -> CrossValidation:
    """Predict each row from a fit that did not see it, and score the predictions.

    Parameters
    ----------
    model : function or str
        A model such as `btgp`, or its name. `emulate` chooses afresh in each fold.
    X, Z : array_like or data frame
        The inputs and the response. Incomplete rows are left out, with a warning.
    folds : int
        Rows are dealt at random into this many folds of nearly equal size.
    level : float
        The probability of the central predictive intervals.
    noise_scale : array_like, optional
        As in `btgp`. A row is predicted with its own.
    seed : int or numpy.random.Generator, optional
        Fixes the folds and every fit. Models given the same seed get the same folds.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Runs the folds.
    threads : int, optional
        Without an executor, the threads that the folds share (default: the usable cores).
        With one, the threads of each fold (default: 1).
    verb : int
        0 hides the progress bar.
    **args
        Passed to the model.

    Returns
    -------
    CrossValidation
    """
    model = model_function(model)
    if "XX" in args:
        raise TypeError("cross_validate takes no XX: it predicts at the held-out rows of X")
    if args.get("checkpoint") is not None:
        raise TypeError("cross_validate takes no checkpoint: a file holds one fit")
    level = number(level, "level")
    if not 0 < level < 1:
        raise ValueError(f"level must lie strictly between 0 and 1, not {level}")
    check_executor(executor)
    verb = whole(verb, "verb")
    threads = 1 if threads is None and executor is not None else thread_count(threads)
    inputs, schema = read_inputs(X)
    response, response_name = read_response(Z, len(inputs))
    scale = read_noise_scale(noise_scale, complete_rows(inputs, response), one_for_all=False)
    rng = generator(seed)
    fold = _deal(inputs, schema, response, folds, rng)
    rows = Data(inputs, response, None, schema, response_name)
    if args.get("transform") == "log":  # here, where the rows have the user's numbers
        rows.require_positive()
    seeds = rng.integers(2**63, size=fold.max() + 1).tolist()

    with ExitStack() as stack:
        if executor is None and threads > 1:
            workers = min(threads, len(seeds))
            executor = stack.enter_context(ThreadPoolExecutor(workers))
            threads //= workers
        report = stack.enter_context(progress_bar(len(seeds), "folds", verb))
        shared = {"pred_n": False, **args, "verb": 0, "threads": threads}
        data = Coded(inputs, schema)
        tasks = [
            (model, data, response, scale, fold, k, level, {**shared, "seed": fold_seed})
            for k, fold_seed in enumerate(seeds)
        ]
        predicted = run_tasks(executor, _predict_fold, tasks, on_done=report)

    check_rows(rows, predicted[0][1])
    table = np.full((5, len(fold)), np.nan)
    for k, (columns, _) in enumerate(predicted):
        table[:, fold == k] = columns
    mean, lower, upper, log_density, pit = table
    used = fold >= 0
    return CrossValidation(
        coverage=float(np.mean(((lower <= response) & (response <= upper))[used])),
        rmse=float(np.sqrt(np.mean((mean - response)[used] ** 2))),
        log_score=float(np.mean(log_density[used])),
        level=level,
        mean=mean,
        lower=lower,
        upper=upper,
        log_density=log_density,
        fold=fold,
        observed=np.where(used, response, np.nan),
        pit=pit,
        response=response_name,
    )


def _deal(
    inputs: FloatArray, schema: Schema, response: FloatArray, folds: int, rng: np.random.Generator
) -> IntArray:
    complete = np.flatnonzero(complete_rows(inputs, response))
    folds = whole(folds, "folds", 2)
    if folds > len(complete):
        raise ValueError(f"folds is {folds}, but X and Z have only {len(complete)} complete rows")
    if len(complete) < len(inputs):
        message = f"{len(inputs) - len(complete)} rows of X or Z with missing values are left out"
        warnings.warn(message, stacklevel=3)
    fold = np.full(len(inputs), -1, dtype=np.int64)
    fold[rng.permutation(complete)] = np.arange(len(complete)) % folds
    # A fit cannot predict a level that it never saw, so such rows stay in every fit.
    for column, codes in zip(schema.columns, inputs[complete].T, strict=True):
        for code, label in enumerate(column.levels):
            rows = complete[codes == code]
            if len(rows) and fold[rows].min() == fold[rows].max() >= 0:
                fold[rows] = -1
                warnings.warn(
                    f"the level {label!r} of column {column.name!r} falls in one fold only, so "
                    f"its {len(rows)} row(s) are never held out",
                    stacklevel=3,
                )
    scored = fold >= 0
    if not scored.any():
        raise ValueError("no row of X can be held out: each has a level found in no other fold")
    fold[scored] = np.unique(fold[scored], return_inverse=True)[1]
    return fold


def _predict_fold(
    model: Callable[..., Fit],
    data: Coded,
    response: FloatArray,
    scale: FloatArray | None,
    fold: IntArray,
    k: int,
    level: float,
    args: dict[str, Any],
) -> tuple[FloatArray, Params]:
    """Return the mean, the interval and the two scores at the rows of fold k; and the prior."""
    held, seen = fold == k, (fold != k) & complete_rows(data.values, response)
    XX = Coded(data.values[held], data.schema)
    if scale is not None:
        args, scale = args | {"noise_scale": scale[seen]}, scale[held]
    with misfits_muted():
        fit = model(Coded(data.values[seen], data.schema), response[seen], XX, **args)
    threads = args["threads"]
    raise_if_cancelled()
    found = fit.predict(
        XX, quantiles=[(1 - level) / 2, (1 + level) / 2], noise_scale=scale, threads=threads
    )
    assert found.ZZ_mean is not None
    assert found.ZZ_quantiles is not None
    scores = score(fit.posterior, XX.values, response[held], threads, scale)
    return np.vstack([found.ZZ_mean, found.ZZ_quantiles, scores]), fit.params


def score(
    posterior: Mixture,
    points: FloatArray,
    observed: FloatArray,
    threads: int,
    scale: FloatArray | None = None,
) -> FloatArray:
    """Return the log density of each observation, and below it the chance of a lower one."""
    from scipy.special import logsumexp

    result = np.empty((2, len(points)))
    step = max(_BLOCK_CELLS // len(posterior.weights), 1)
    for start in range(0, len(points), step):
        raise_if_cancelled()
        block = slice(start, start + step)
        factors = posterior.data.noise_factors(None if scale is None else scale[block])
        terms, below = posterior.marginals(points[block], threads, factors).scores(observed[block])
        result[0, block] = logsumexp(terms, axis=0, b=posterior.weights[:, None])
        result[1, block] = np.clip(posterior.weights @ below, 0, 1)
    return result
