"""Compare `optim_step_tgp` with scikit-optimize and Optuna at equal runs, on synthetic functions.

A peer that is not installed is left out. Finished searches are kept in the file `--record`, so the
script resumes where it stopped, and `--again pytgp` repeats our searches alone.
"""

import argparse
import json
import warnings
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import pytgp

SEEDS = range(20)
FIRST_RUNS = 10  # as both peers make by default
FEW_RUNS = {
    "improv": 1,
    "refine": True,
    "meanfn": "constant",
    "nug_p": (1, 1e4, 1, 1e4),
    "gd": (1e-4, 0.5),
    "BTE": (100, 400, 10),
    "verb": 0,
    "threads": 1,
}

HARTMANN_DEPTHS = np.array([1, 1.2, 3, 3.2])
HARTMANN_RATES = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
HARTMANN_CENTRES = 1e-4 * np.array(
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
)


def branin(x):
    """Branin's function, with three equal minima."""
    valley = x[1] - 5.1 * (x[0] / (2 * np.pi)) ** 2 + 5 * x[0] / np.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x[0]) + 10


def hartmann6(x):
    """Hartmann's four wells in six inputs."""
    return -HARTMANN_DEPTHS @ np.exp(-(HARTMANN_RATES * (x - HARTMANN_CENTRES) ** 2).sum(axis=1))


def exp2d(x):
    """A well and a peak in one corner of a plain."""
    return x[0] * np.exp(-(x @ x))


def jump(x):
    """The six-hump camel, lifted by 5 where x1 < 0. Its minimum is 0.09 from that cliff."""
    a, b = x
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + 4 * (b**2 - 1) * b**2 + 5 * (a < 0)


# The function, its region, its least value and the number of runs.
PROBLEMS = {
    "Branin": (branin, [(-5.0, 10.0), (0.0, 15.0)], 5 / (4 * np.pi), 25),
    "Hartmann-6": (hartmann6, [(0.0, 1.0)] * 6, -3.322368011415515, 30),
    "exp2d": (exp2d, [(-2.0, 6.0)] * 2, -np.sqrt(0.5 / np.e), 25),
    "jump": (jump, [(-2.0, 2.0), (-1.0, 1.0)], -1.031628453489877, 25),
}


def with_pytgp(f, rect, runs, seed):
    """Search with the settings that docs/design.md recommends when runs are few."""
    rng = np.random.default_rng(seed)
    X = pytgp.lhs(FIRST_RUNS, rect, seed=rng)
    step = pytgp.optim_step_tgp(f, rect, X=X, seed=rng, **FEW_RUNS)
    while step.obj.n < runs:
        step = pytgp.optim_step_tgp(f, rect, prev=step, seed=rng, **FEW_RUNS)


def with_skopt(f, rect, runs, seed):
    """Search with the defaults of `gp_minimize`."""
    from skopt import gp_minimize

    with warnings.catch_warnings(action="ignore"):  # it remarks on each repeated point
        gp_minimize(f, rect, n_calls=runs, random_state=seed)


def with_optuna(f, rect, runs, seed):
    """Search with Optuna's default sampler."""
    import optuna

    def objective(trial):
        return f([trial.suggest_float(f"x{j}", *bounds) for j, bounds in enumerate(rect)])

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    default = type(optuna.create_study().sampler)
    optuna.create_study(sampler=default(seed=seed)).optimize(objective, n_trials=runs)


# The name of a distribution: its module, and the search.
OPTIMISERS = {
    "pytgp": ("pytgp", with_pytgp),
    "optuna": ("optuna", with_optuna),
    "scikit-optimize": ("skopt", with_skopt),
}


def search(optimiser, problem, seed):
    """Return the record of one search. Its regret is its least run less the true minimum."""
    function, rect, least, runs = PROBLEMS[problem]
    values = []

    def f(x):
        values.append(float(function(np.ravel(x))))
        return values[-1]

    OPTIMISERS[optimiser][1](f, rect, runs, seed)
    if len(values) != runs:
        raise RuntimeError(f"{optimiser} made {len(values)} runs of {problem}, not {runs}")
    return {
        "optimiser": optimiser,
        "version": import_module(OPTIMISERS[optimiser][0]).__version__,
        "problem": problem,
        "seed": seed,
        "regret": min(values) - least,
    }


def print_table(records):
    """Print the median regret with its quartiles."""
    versions = {record["optimiser"]: record["version"] for record in records}
    names = [name for name in OPTIMISERS if name in versions]
    print("| function | runs |", " | ".join(f"{name} {versions[name]}" for name in names), "|")
    print("|---" * (2 + len(names)) + "|")
    for problem, (*_, runs) in PROBLEMS.items():
        cells = []
        for name in names:
            own = [r for r in records if (r["optimiser"], r["problem"]) == (name, problem)]
            if len(own) < len(SEEDS):
                cells.append(f"{len(own)} of {len(SEEDS)} seeds")
                continue
            low, median, high = np.quantile([r["regret"] for r in own], [0.25, 0.5, 0.75])
            cells.append(f"{median:.2g} ({low:.2g} to {high:.2g})")
        print(f"| {problem} | {runs} |", " | ".join(cells), "|")


def main():
    """Make the searches that the record lacks, and print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", type=Path, default=Path("optimisers.jsonl"))
    parser.add_argument("--only", nargs="+", choices=OPTIMISERS, default=list(OPTIMISERS))
    parser.add_argument("--again", nargs="+", choices=OPTIMISERS, default=[])
    options = parser.parse_args()
    lines = options.record.read_text().splitlines() if options.record.exists() else []
    records = [r for r in map(json.loads, lines) if r["optimiser"] not in options.again]
    options.record.write_text("".join(json.dumps(record) + "\n" for record in records))
    done = {(r["optimiser"], r["problem"], r["seed"]) for r in records}
    installed = [name for name in options.only if find_spec(OPTIMISERS[name][0])]
    with threadpool_limits(1), options.record.open("a") as file:
        for key in ((n, p, s) for n in installed for s in SEEDS for p in PROBLEMS):
            if key not in done:
                records.append(search(*key))
                print(json.dumps(records[-1]), file=file, flush=True)
    print_table(records)


if __name__ == "__main__":
    main()
