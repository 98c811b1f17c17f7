"""How often the 90% intervals of `sens` hold the truth, over small designs of synthetic functions.

The truth comes from SciPy's `sobol_indices`, and from plain averages of the function.
"""

import numpy as np
from scipy import stats

import pytgp

DESIGNS = 40
NGRID = 21


def ishigami(u):
    x = np.pi * (2 * u - 1)
    return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2


def friedman(x):
    return 10 * np.sin(np.pi * x[0] * x[1]) + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4]


def sobol_g(x):
    return np.prod([(abs(4 * u - 2) + a) / (1 + a) for u, a in zip(x, (0, 1, 3), strict=True)], 0)


# The function of a row for each input, the inputs, the runs and the noise's standard deviation.
PROBLEMS = {
    "sin(4 π x1) + x2": (lambda x: np.sin(4 * np.pi * x[0]) + x[1], 2, 20, 0.1),
    "x1 + 2 x2 + 3 x1 x3": (lambda x: x[0] + 2 * x[1] + 3 * x[0] * x[2], 3, 20, 0.2),
    "Friedman": (friedman, 5, 30, 1),
    "Sobol' g": (sobol_g, 3, 30, 0.01),
    "Ishigami": (ishigami, 3, 40, 0.1),
}


def truths(function, inputs):
    """Return the first-order indices, the total ones, and the (NGRID, inputs) main effects."""
    exact = stats.sobol_indices(func=function, n=2**16, dists=[stats.uniform()] * inputs, rng=0)
    points = stats.qmc.Sobol(inputs, rng=0).random(2**12)
    effects = [
        [function(np.where(is_held, x, points).T).mean() for is_held in np.eye(inputs)]
        for x in np.linspace(0, 1, NGRID)
    ]
    # Rounded, so that an index of zero is zero, and not a trace to either side of it.
    return exact.first_order.round(3), exact.total_order.round(3), np.array(effects)


def intervals(function, inputs, runs, noise, seed):
    """Return the (low, high) of the same three from one design."""
    rng, cube = np.random.default_rng(seed), [(0, 1)] * inputs
    X = pytgp.lhs(runs, cube, seed=rng)
    Z = function(X.T) + rng.normal(0, noise, runs)
    fit = pytgp.bgp(X, Z, BTE=(300, 1300, 10), verb=0, seed=rng, threads=1)
    found = fit.sensitivity(256, rect=cube, ngrid=NGRID, seed=rng, threads=1)
    first_order, total = (np.quantile(each, [0.05, 0.95], axis=0) for each in (found.S, found.T))
    return first_order, total, (found.ZZ_q1, found.ZZ_q2)


def main():
    """Print the share of the intervals that hold the truth."""
    print("| function | inputs | runs | `S` | `T` | main effects |\n|---|---|---|---|---|---|")
    for name, (function, inputs, runs, noise) in PROBLEMS.items():
        exact, shares = truths(function, inputs), []
        for seed in range(DESIGNS):
            pairs = zip(exact, intervals(function, inputs, runs, noise, seed), strict=True)
            shares.append([np.mean((low <= true) & (true <= high)) for true, (low, high) in pairs])
        cells = " | ".join(f"{share:.0%}" for share in np.mean(shares, axis=0))
        print(f"| {name} | {inputs} | {runs} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
