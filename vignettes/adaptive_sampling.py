"""Adaptive sampling of the synthetic two-input exponential, against a Latin hypercube.

Each round adds the candidate that most lowers the predictive variance (ALC), as in Gramacy and
Lee (2009). Both designs end at the same size, and are then fitted afresh in the same way.
"""

import matplotlib.pyplot as plt
import numpy as np

import pytgp
from _common import arguments, save
from pytgp.datasets import exp2d_Z

RECT = [(-2, 6), (-2, 6)]
FIRST_RUNS = 30
MODEL = {"corr": "exp", "pred_n": False, "verb": 0}
AXIS = np.linspace(-2, 6, 41)
GRID = np.dstack(np.meshgrid(AXIS, AXIS)).reshape(-1, 2)
TRUTH = exp2d_Z(GRID, sd=0).Ztrue


def adaptive_design(size, rng):
    """Return `size` runs: a Latin hypercube, then one at a time by ALC."""
    X = pytgp.lhs(FIRST_RUNS, RECT, seed=rng)
    fit = pytgp.btgp(X, exp2d_Z(X, seed=rng).Z, BTE=(500, 1000, 10), seed=rng, **MODEL)
    while fit.n < size:
        XX = pytgp.tgp_design(60, pytgp.lhs(300, RECT, seed=rng), fit, seed=rng)
        x = XX[[fit.predict(XX, Ds2x=True).Ds2x.argmax()]]
        fit = fit.update(x, exp2d_Z(x, seed=rng).Z, BTE=(100, 400, 6), verb=0, seed=rng)
    return fit.X, fit.Z


def compare(size, BTE, seed):
    """Return the fit to an adaptive design and the fit to a Latin hypercube."""
    rng = np.random.default_rng(seed)
    X = pytgp.lhs(size, RECT, seed=rng)
    designs = [adaptive_design(size, rng), (X, exp2d_Z(X, seed=rng).Z)]
    return [pytgp.btgp(X, Z, GRID, BTE=BTE, seed=rng, **MODEL) for X, Z in designs]


def error(fit):
    """Return the root mean squared error on the grid."""
    return np.sqrt(np.mean((fit.ZZ_mean - TRUTH) ** 2))


def draw(fits, errors):
    """Show the first seed's designs over their errors, and the error of every seed."""
    figure, panels = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
    misses = [np.abs(fit.ZZ_mean - TRUTH).reshape(len(AXIS), -1) for fit in fits]
    titles = ["Adaptive", "Latin hypercube"]
    for panel, fit, miss, title in zip(panels[:2], fits, misses, titles, strict=True):
        image = panel.pcolormesh(AXIS, AXIS, miss, vmin=0, vmax=np.max(misses), cmap="Oranges")
        panel.plot(*fit.X.T, "k.")
        panel.set(title=f"{title}, {fit.n} runs", xlabel="x1", ylabel="x2")
    panels[0].plot(*fits[0].X[FIRST_RUNS:].T, "o", color="C0", label="chosen by ALC")
    panels[0].legend(loc="upper right")
    figure.colorbar(image, ax=panels[1], label="absolute error")
    panels[2].semilogy(titles, errors.T, "o-", color="C0", alpha=0.6)
    panels[2].set(title="One line for each seed", ylabel="RMSE", xlim=(-0.3, 1.3))
    return figure


def main():
    """Print the errors and write the figure."""
    options = arguments(__doc__).parse_args()
    seeds, size, BTE = (1, 60, (200, 600, 8)) if options.quick else (10, 80, (2000, 5000, 15))
    results = [compare(size, BTE, seed) for seed in range(seeds)]
    errors = np.array([[error(fit) for fit in fits] for fits in results])
    print(f"RMSE with {size} runs\nseed    adaptive  hypercube")
    rows = [*enumerate(errors), ("mean", errors.mean(0)), ("median", np.median(errors, 0))]
    for label, (adaptive, hypercube) in rows:
        print(f"{label:<6}  {adaptive:8.4f}  {hypercube:9.4f}")
    print(f"adaptive is lower for {np.sum(errors[:, 0] < errors[:, 1])} of {seeds} seeds")
    save(draw(results[0], errors), options.out, "adaptive_sampling")


if __name__ == "__main__":
    main()
