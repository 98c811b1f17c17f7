"""Score a model on held-out rows, beside a peer in the same run.

Each file is a CSV with a header and the response last. Without a file of test rows, row i is in
fold i mod 5; all five are used under 500 rows, and otherwise the first. The score is twice the mean
pinball loss at the quantiles 0.05, 0.10, ..., 0.95; lower is better. peers.py has the peers.
"""

import argparse
import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import norm
from threadpoolctl import threadpool_limits

import pytgp
from peers import PEERS

LEVELS = np.arange(1, 20) / 20
FINE = np.arange(1, 200, 2) / 200  # whose pinball loss is the CRPS, to about three digits
Method = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def pinball(observed: np.ndarray, quantiles: np.ndarray, levels: np.ndarray = LEVELS) -> float:
    miss = observed - quantiles
    return float(2 * np.mean(miss * (levels[:, None] - (miss < 0))))


def ours(model: str, options: dict[str, Any]) -> Method:
    def method(X, Z, XX, levels):
        settings = {"seed": 1, "verb": 0} | options
        fit = getattr(pytgp, model)(X, Z, **settings)
        found = fit.predict(XX, quantiles=levels, threads=options.get("threads"))
        return found.ZZ_mean, found.ZZ_quantiles

    return method


def theirs(name: str) -> Method:
    """The peer on one thread, with unit inputs and a standard response."""

    def method(X, Z, XX, levels):
        low, span, centre, sd = X.min(axis=0), np.ptp(X, axis=0), Z.mean(), Z.std()
        with threadpool_limits(1):
            found = PEERS[name]((X - low) / span, (Z - centre) / sd, (XX - low) / span)
        mean = centre + sd * np.ravel(found[0])
        return mean, mean + sd * np.sqrt(np.ravel(found[1])) * norm.ppf(levels)[:, None]

    return method


def measure(
    method: Method, splits: list[tuple[np.ndarray, np.ndarray]], crps: bool = False
) -> dict[str, float]:
    levels = np.concatenate([LEVELS, FINE]) if crps else LEVELS
    cpu, wall = time.process_time(), time.perf_counter()
    parts = [method(train[:, :-1], train[:, -1], test[:, :-1], levels) for train, test in splits]
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    mean, quantiles = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
    truth = np.concatenate([test[:, -1] for _, test in splits])
    coarse, fine = np.split(quantiles, [len(LEVELS)])
    return {
        "score": pinball(truth, coarse),
        "RMSE": np.sqrt(np.mean((truth - mean) ** 2)),
        **({"CRPS": pinball(truth, fine, FINE)} if crps else {}),
        "coverage of 90%": np.mean((coarse[0] <= truth) & (truth <= coarse[-1])),
        "CPU seconds": cpu,
        "seconds": wall,
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("train", type=Path)
    parser.add_argument("test", type=Path, nargs="?")
    parser.add_argument("--model", default="emulate", help="a function of pytgp (emulate)")
    parser.add_argument("--options", type=json.loads, default={}, help="its keywords, as JSON")
    parser.add_argument("--peers", choices=PEERS, nargs="+", default=[])
    parser.add_argument(
        "--crps", action="store_true", help="also give the CRPS, from 100 quantiles"
    )
    args = parser.parse_args()

    table = np.loadtxt(args.train, delimiter=",", skiprows=1)
    fold = np.arange(len(table)) % 5
    splits = [(table[fold != k], table[fold == k]) for k in range(5 if len(table) < 500 else 1)]
    if args.test:
        splits = [(table, np.loadtxt(args.test, delimiter=",", skiprows=1))]
    methods = {args.model: ours(args.model, args.options)}
    for name, method in (methods | {name: theirs(name) for name in args.peers}).items():
        figures = measure(method, splits, args.crps).items()
        print(f"{name}:", ", ".join(f"{what} {value:.4g}" for what, value in figures), flush=True)


if __name__ == "__main__":
    main()
