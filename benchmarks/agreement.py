"""Measure how much a fit's answer depends on its seed, and on the tree that it starts from.

Each case is fitted with several seeds on four rows in five, and predicts the others. The spread is
the standard deviation between seeds of the 5%, 50% and 95% quantiles, over the width of the band,
as a root mean square. "Across" is that of all the fits, from both starts, together.
"""

import argparse
import json
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import pytgp
from pytgp._types import FloatArray
from pytgp.engine.mcmc import sampling
from pytgp.engine.mcmc.starts import ChainState, cold_start
from pytgp.engine.model.model import Model
from pytgp.engine.model.samples import LEAF_FIELDS
from pytgp.settings.ladder import ITemps

DATA = Path(__file__).parent / "data"
CASES = [
    f"{DATA / 'mcycle.csv'}:btgp",
    f"{DATA / 'exp2d.csv'}:btgpllm",
    f"{DATA / 'ridge.csv'}:btlm",
]
DEEPEST = 7


def random_nodes(
    model: Model, sites: FloatArray, rng: np.random.Generator, depth: int = 0
) -> Iterator[tuple[int, float]]:
    """Yield (column, cut) in preorder, cutting at random for as long as leaves can be filled."""
    for _ in range(20 if depth < DEEPEST else 0):
        column = rng.choice(model.split_columns)
        cut = rng.choice(sites[:, column])
        left = sites[:, column] <= cut
        if min(left.sum(), (~left).sum()) > max(model.minpart, len(sites) / 5):
            yield column, cut
            yield from random_nodes(model, sites[left], rng, depth + 1)
            yield from random_nodes(model, sites[~left], rng, depth + 1)
            return
    yield -1, 0.0


def overgrown(seed: int) -> Any:
    """Return a context in which chains start from a random tree."""

    def start(model: Model, itemps: ITemps) -> ChainState:
        state = cold_start(model, itemps)
        nodes = random_nodes(model, model.sites.points, np.random.default_rng(seed))
        columns, cuts = map(np.array, zip(*nodes, strict=True))
        leaves, sample = (len(cuts) + 1) // 2, state["sample"]
        sample |= {
            name: np.repeat(sample[name], leaves, axis=0) for name in LEAF_FIELDS & sample.keys()
        }
        sample |= {"column": columns, "cut": cuts, "n_leaves": np.array([leaves])}
        return state

    return mock.patch.object(sampling, "cold_start", start)


def spread(quantiles: FloatArray) -> float:
    width = (quantiles[:, 2] - quantiles[:, 0]).mean(axis=0)
    return float(np.sqrt(np.mean((quantiles.std(axis=0, ddof=1) / width) ** 2)))


def read_case(case: str) -> tuple[str, str, Callable[..., tuple[FloatArray, Any]]]:
    """Return the names of its data and model, and a function that fits with more keywords.

    That gives the quantiles at the held-out rows, and the fit's BTE.
    """
    file, model, *options = case.split(":", 2)
    keywords = {"verb": 0, "pred_n": False, "threads": 1} | json.loads(*options or ["{}"])
    table = np.loadtxt(file, delimiter=",", skiprows=1)
    held = np.arange(len(table)) % 5 == 0

    def predict(**more: Any) -> tuple[FloatArray, Any]:
        fit = getattr(pytgp, model)(table[~held, :-1], table[~held, -1], **keywords | more)
        found = fit.predict(table[held, :-1], quantiles=[0.05, 0.5, 0.95], threads=1)
        return found.ZZ_quantiles, fit.BTE

    return Path(file).name.split(".")[0], model, predict


def measure(case: str, seeds: int) -> str:
    name, model, predict = read_case(case)
    begun = time.process_time()
    found = [predict(seed=seed)[0] for seed in range(seeds)]
    seconds = (time.process_time() - begun) / seeds
    for seed in range(seeds, 2 * seeds):
        with overgrown(seed):
            found.append(predict(seed=seed)[0])
    spreads = (spread(np.array(part)) for part in (found[:seeds], found[seeds:], found))
    cells = [name, model, *(f"{s:.3f}" for s in spreads), f"{seconds:.1f}"]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "cases",
        nargs="*",
        default=CASES,
        metavar="FILE:MODEL[:JSON]",
        help="a CSV file with a header and the response last, a model, and its keywords",
    )
    parser.add_argument("--seeds", type=int, default=6, help="for each start (6)")
    options = parser.parse_args()
    if options.seeds < 2:
        parser.error("--seeds must be at least 2")
    print("| data | model | from one leaf | from an overgrown tree | across | CPU (s) |")
    print("| --- | --- | ---: | ---: | ---: | ---: |")
    for case in options.cases:
        print(measure(case, options.seeds), flush=True)


if __name__ == "__main__":
    main()
