"""On problems small enough to list every tree, the chain's frequencies are the exact posterior."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from enumeration import LEAF, frequencies, identify, net_flows, posterior_trees
from problems import Problem
from significance import assert_means, quick_and_slow

CHAINS = 40


def line(x, **settings):
    x = np.array(x, float) / max(x)
    z = np.sin(7 * x) + 0.3 * np.random.default_rng(0).normal(size=len(x))
    return Problem(x[:, None], z, **settings)


def grid(first, second, **settings):
    X = np.array(list(product(first, second)), float)
    z = X[:, 0] - 1.5 * X[:, 0] * X[:, 1] + 0.4 * np.random.default_rng(0).normal(size=len(X))
    return Problem(X, z, **settings)


def replicated(sites, means):
    """Three rows at each site, so that the data favour deep trees."""
    X, z = np.array(3 * sites, float), np.tile(means, 3)
    z = z + 0.2 * np.random.default_rng(0).normal(size=len(z))
    return Problem(X, z, **CONSTANT | {"tree": (0.5, 0)}, most_tree_moves=1)


CONSTANT = {"leaf": "linear", "constant_mean": True, "bprior": "b0not", "tree": (0.95, 0.3)}
GRID = grid([0, 0.3, 0.6, 1], [0, 1], XX=np.array([[0.3, 0.5]]), **CONSTANT)
LLM = line([0, 1, 2, 2, 3, 4, 5, 6], leaf="llm", bprior="b0not", tree=(0.95, 0.2))
PROBLEMS = {
    "one input": line(range(7), **CONSTANT),
    "ties and idle cuts": line(
        [0, 0, 1, 2, 2, 2, 3, 4, 5, 5, 6, 7, 8, 9],
        leaf="linear",
        XX=np.array([[0.15], [0.5], [0.52]]),
        tree=(0.95, 0.1),
        minpart=2,
        needs_variation=True,
    ),
    "two inputs": GRID,
    "two inputs, flat prior": grid(
        [0, 0.2, 0.5, 0.7, 0.8, 1],
        [0, 0.4, 0.6, 1],
        leaf="linear",
        tree=(0.95, 0.3),
        minpart=3,
        needs_variation=True,
    ),
    "LLM leaves": LLM,
    "GP leaves, two inputs": replace(GRID, leaf="gp", corr="exp", bprior="bflat"),
    "many cuts": line(range(40), **CONSTANT | {"minpart": 11}),
    "learnt variances": line(range(7), **CONSTANT, s2_rates=(0.2, 2.0)),
    "learnt variances, GP": line(range(5), bprior="b0not", tree=(0.95, 0.2), s2_rates=(0.2, 2.0)),
    "neighbours": replace(LLM, neighbours=(1, 1, 2)),
    "climb, a flat stretch": replace(
        LLM, z=np.maximum(LLM.z, 0), leaf="gp", corr="maternprod", minpart=1, climb=True
    ),
    "known noise": line([0, 1, 1, 2, 3, 4, 5], **CONSTANT, precision=np.geomspace(9, 0.2, 7)),
}
PROBLEMS |= {
    f"{name}, graph": replace(PROBLEMS[name], regrows=True)
    for name in ("ties and idle cuts", "two inputs", "learnt variances")
}
PROBLEMS |= {
    f"{name}, mixture": replace(PROBLEMS[name], regrows=True)
    for name in ("LLM leaves", "GP leaves, two inputs", "learnt variances, GP")
}
SLOW_ONLY = ["two inputs, flat prior", "GP leaves, two inputs", "learnt variances, GP"]
SLOW_ONLY += ["two inputs, graph", "learnt variances, graph"]
SLOW_ONLY += ["GP leaves, two inputs, mixture", "learnt variances, GP, mixture"]
# For each of two rare moves: a problem that needs it, and its kind of step.
RARE_STEPS = {
    "cut parts in two": (replicated([[i / 5] for i in range(6)], np.linspace(-2, 2, 6)), (1, 1, 0)),
    "swap with both": (replicated([*product([0, 1], [0, 1])], [-1, 1, 1.5, -0.5]), (0, 0, 1)),
}


@quick_and_slow(PROBLEMS, SLOW_ONLY)
def test_tree_frequencies(name, length):
    problem = PROBLEMS[name]
    trees = posterior_trees(problem)
    every = length * 2
    samples, accepted = problem.run(np.random.default_rng(1), CHAINS, 1000, 2000, every)
    observed, exact = frequencies(trees, identify(problem, samples, trees), CHAINS)
    assert_means(observed, exact, largest_error=0.015 / np.sqrt(length))
    for move in [
        "grow",
        "prune",
        "change",
        "rotate",
        *(["swap"] if problem.X.shape[1] > 1 else []),
    ]:
        assert accepted[move] > 0, move
    assert (accepted["regrow"] > 0) == problem.regrows


@quick_and_slow(RARE_STEPS)
def test_each_kind_of_step_is_as_common_as_its_reverse(name, length):
    """Frequencies alone can hide an error in a rare move, when other moves undo its effect."""
    problem, rare_step = RARE_STEPS[name]
    trees = posterior_trees(problem)
    samples, _ = problem.run(np.random.default_rng(1), CHAINS, 1000, 16_000 * length)
    visited = identify(problem, samples, trees)
    assert_means(*frequencies(trees, visited, CHAINS), largest_error=0.015 / np.sqrt(length))
    flows = net_flows(trees, visited, CHAINS)
    assert_means(flows, dict.fromkeys(flows, 0), largest_error=0.15)
    assert rare_step in flows


ONE, OTHER = (0, 0.3), (1, 0.0)
SWAPS = [
    ((ONE, OTHER, LEAF, LEAF, LEAF), (OTHER, ONE, LEAF, LEAF, LEAF)),
    ((ONE, *(OTHER, LEAF, LEAF) * 2), (OTHER, *(ONE, LEAF, LEAF) * 2)),
]


@pytest.mark.parametrize(("start", "end"), SWAPS + [pair[::-1] for pair in SWAPS])
def test_both_kinds_of_swap_take_part(start, end):
    trees, rng = list(posterior_trees(GRID)), np.random.default_rng(1)

    def swaps_there():
        samples, accepted = GRID.run(rng, 1, 0, 1, start=GRID.sample(start))
        arrived = trees[identify(GRID, samples, trees)[0]] == end
        return arrived and accepted["swap"] == sum(accepted.values()) == 1

    assert any(swaps_there() for _ in range(2000))


@quick_and_slow(["ties and idle cuts", "LLM leaves"], slow_only=["LLM leaves"])
def test_tempering(name, length):
    """Each rung has its own exact posterior, and its weights lead back to the true one."""
    problem, heats = PROBLEMS[name], [1.0, 0.7, 0.4]
    samples, _ = problem.run(np.random.default_rng(1), CHAINS, 500, 8000, length, heats)
    truth = posterior_trees(problem)
    visited = identify(problem, samples, truth)
    for rung, heat in enumerate(heats):
        here = (samples["rung"] == rung).astype(float)
        assert abs(here.mean() - 1 / 3) < 0.1
        tempered = posterior_trees(problem, heat) if rung else truth
        for target, weights in (
            (tempered, here),
            (truth, here * np.exp(samples["log_weight"][:, 0])),
        ):
            observed, exact = frequencies(target, visited, CHAINS, weights, least=0.03)
            assert_means(observed, exact, largest_error=0.02 / np.sqrt(length))
