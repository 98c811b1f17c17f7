"""The sections on what R lacks: neighbours, and the models of noise."""

import math
import statistics
import timeit
from importlib.util import find_spec

import numpy as np

import pytgp
from measure import Bench, Job
from peers import gpboost_model
from pytgp import _core
from sections import REGIMES_BTE, dgemm_order, dgemm_seconds, header, ratio, regimes, row

NEIGHBOURS = 30
EVALUATIONS = 3


def gpboost_seconds(X: np.ndarray, Z: np.ndarray, ranges: int, threads: int) -> float:
    if not find_spec("gpboost"):
        return math.nan
    family = "matern" if ranges == 1 else "matern_ard"
    model = gpboost_model(X, family, num_parallel_threads=threads)
    parameters = np.array([0.1, 1] + [0.5] * ranges)
    times = timeit.repeat(
        lambda: model.neg_log_likelihood(parameters, Z), number=1, repeat=EVALUATIONS
    )
    return statistics.median(times)


def likelihood(bench: Bench) -> None:
    """One evaluation at 100,000 rows, with 30 neighbours and an exponential kernel."""
    X, Z = regimes(1000 if bench.quick else 100_000)
    kernel = {"corr": "maternsep", "nu": 0.5, "neighbors": NEIGHBOURS}
    fit = pytgp.bgp(X, Z, BTE=(0, 1, 1), pred_n=False, seed=1, verb=0, **kernel)
    # A site's factorisation and solve, and about 35 operations for each correlation.
    order = NEIGHBOURS + 1
    operations = len(X) * (order**3 / 3 + order**2 + 35 * order * NEIGHBOURS / 2)
    theirs_named = "GPBoost (s)", "ratio", "with one range (s)", "ratio"
    header("threads", "pytgp (s)", *theirs_named, "GFLOP/s", "dgemm GFLOP/s")
    for threads in (1, 2):
        times = _core.time_evaluations(
            fit.posterior.heaviest.core_arguments, fit.samples.arrays, EVALUATIONS, threads
        )
        ours = statistics.median(times)
        theirs = [gpboost_seconds(X, Z, ranges, threads) for ranges in (2, 1)]
        pairs = np.ravel([(seconds, ratio(seconds, ours)) for seconds in theirs])
        size = dgemm_order(bench)
        dgemm = 2e-9 * size**3 / dgemm_seconds(size, threads)
        row(threads, ours, *pairs, 1e-9 * operations / ours, dgemm)


def million(bench: Bench) -> None:
    """The regimes in three inputs: btgp with 30 neighbours, 2 threads; then 100,000 predictions."""
    print(f"BTE {tuple(REGIMES_BTE)}.\n")
    columns = "time (s)", "µs per row and round", "peak (MB)", "MAP leaves", "prediction (s)"
    header("rows", *columns, "score", "RMSE")
    held_out = np.column_stack(regimes(100_000, 3, seed=2))
    args = {"neighbors": NEIGHBOURS, "BTE": REGIMES_BTE, "pred_n": False}
    for rows in (10_000, 100_000, 1_000_000):
        ours = bench.pytgp(Job("btgp", *regimes(rows, 3), args=args, held_out=held_out), 2)
        rate = 1e6 * ours.seconds / (rows * REGIMES_BTE[1])
        row(
            rows,
            ours.seconds,
            rate,
            ours.megabytes,
            ours.leaves,
            ours.prediction_seconds,
            ours.score,
            ours.rmse,
        )


def plain_sets() -> dict[str, tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
    """Synthetic data with even normal noise: the model, X, Z, and held-out rows."""
    rng = np.random.default_rng(1)
    shapes = {
        "wave": ("btgp", 150, 1, lambda X: 3 + np.sin(9 * X[:, 0]), 0.2),
        "jump": ("btgpllm", 200, 2, lambda X: 5 + np.sin(6 * X[:, 0]) + 2 * (X[:, 1] > 0.5), 0.1),
        "five inputs": ("bgp", 200, 5, lambda X: 3 + np.sin(4 * X[:, 0] * X[:, 1]) + X[:, 2], 0.1),
        "kink": ("btlm", 1000, 2, lambda X: 2 + abs(X[:, 0] - 0.4) + X[:, 1], 0.05),
    }
    sets = {}
    for name, (model, rows, inputs, surface, sd) in shapes.items():
        X = rng.random((rows + 1000, inputs))
        Z = rng.normal(surface(X), sd)
        sets[name] = model, X[:rows], Z[:rows], np.column_stack([X, Z])[rows:]
    return sets


def noise(bench: Bench) -> None:
    """Each option where it is not needed, on 1 thread: as ratios to the default's figures."""
    options = {
        "noise_scale": lambda rows: {"noise_scale": [1.0] * rows},
        "hetero": lambda _: {"hetero": True},
        "student": lambda _: {"errors": "student"},
        "auto": lambda _: {"transform": "auto"},
    }
    figures = {"score": "score", "RMSE": "rmse", "time": "seconds"}
    header("case", *(f"{name}: {what}" for name in options for what in figures))
    for name, (model, X, Z, held_out) in plain_sets().items():
        rows = len(Job(model, X, Z).shrunk().X) if bench.quick else len(X)
        default, *others = (
            bench.pytgp(Job(model, X, Z, args={"pred_n": False} | more, held_out=held_out), 1)
            for more in ({}, *(option(rows) for option in options.values()))
        )
        ratios = (vars(each)[f] / vars(default)[f] for each in others for f in figures.values())
        row(f"{name}, {model}", *ratios)


SECTIONS = {f.__name__: f for f in (likelihood, million, noise)}
