"""Minimise the synthetic two-input exponential, seen with noise, by expected improvement.

The method is that of Taddy, Lee, Gray and Griffin (2009), as in R tgp's second vignette.
"""

import matplotlib.pyplot as plt
import numpy as np

import pytgp
from _common import arguments, save
from pytgp.datasets import exp2d_Z

RECT = [(-2, 6), (-2, 6)]
MINIMUM = np.array([-np.sqrt(0.5), 0])
NEAR = 0.05


def search(rounds, BTE, seed):
    """Return every step of one search: 20 runs at first, then 5 a round."""
    rng = np.random.default_rng(seed)

    def f(x):
        return exp2d_Z(x, seed=rng).Z

    steps, step = [], None
    for _ in range(rounds):
        step = pytgp.optim_step_tgp(f, RECT, prev=step, BTE=BTE, verb=0, seed=rng)
        steps.append(step)
    return steps


def distance(step):
    """Return how far the best guess is from the true minimum."""
    return np.linalg.norm(step.progress.x - MINIMUM)


def draw(searches):
    """Show the first seed's runs, and the progress of every seed."""
    figure, panels = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
    axis = np.linspace(-2, 6, 101)
    truth = exp2d_Z(np.dstack(np.meshgrid(axis, axis)).reshape(-1, 2), sd=0).Ztrue
    panels[0].contour(axis, axis, truth.reshape(101, 101), [-0.3, -0.1, 0.1, 0.3], colors="0.6")
    X = searches[0][-1].obj.X
    points = panels[0].scatter(*X.T, c=np.arange(len(X)) + 1, s=14, zorder=2)
    panels[0].plot(*MINIMUM, "r+", markersize=12)
    panels[0].set(title="Runs, and the true minimum (+)", xlabel="x1", ylabel="x2")
    figure.colorbar(points, label="run")
    for steps in searches:
        runs = [step.obj.n for step in steps]
        panels[1].semilogy(runs, [distance(step) for step in steps], color="C0", alpha=0.6)
        panels[2].semilogy(runs, [step.progress.improv for step in steps], color="C0", alpha=0.6)
    panels[1].set(title="Distance from the minimum, by seed", xlabel="runs")
    panels[2].set(title="Largest expected improvement", xlabel="runs")
    return figure


def main():
    """Print where each search ends and write the figure."""
    options = arguments(__doc__).parse_args()
    seeds, rounds, BTE = (2, 6, (100, 300, 4)) if options.quick else (10, 20, (300, 900, 4))
    searches = [search(rounds, BTE, seed) for seed in range(seeds)]
    ends = [steps[-1] for steps in searches]
    print(f"best guess after {ends[0].obj.n} runs\nseed       x1       x2        z  distance")
    for seed, step in enumerate(ends):
        (x1, x2), z = step.progress.x, step.progress.z
        print(f"{seed:<4}  {x1:7.4f}  {x2:7.4f}  {z:7.4f}  {distance(step):8.4f}")
    print(f"true  {MINIMUM[0]:7.4f}  {MINIMUM[1]:7.4f}  {exp2d_Z([MINIMUM]).Ztrue[0]:7.4f}")
    found = sum(distance(step) < NEAR for step in ends)
    print(f"within {NEAR} of the minimum for {found} of {seeds} seeds")
    save(draw(searches), options.out, "optimisation")


if __name__ == "__main__":
    main()
