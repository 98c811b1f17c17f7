"""Sobol' indices of Friedman's function from 250 synthetic noisy runs, against the exact ones.

Five of the ten inputs are inert. The example follows Gramacy and Taddy (2010).
"""

import numpy as np

import pytgp
from _common import arguments, save

INPUTS = 10


def exact_indices():
    """Return S and T of the true function, by Gauss-Legendre quadrature of its terms."""
    nodes, weights = np.polynomial.legendre.leggauss(40)
    x, weights = (nodes + 1) / 2, weights / 2

    def variance(values):
        return weights @ values**2 - (weights @ values) ** 2

    wave = 10 * np.sin(np.pi * np.outer(x, x))
    alone = variance(wave @ weights)
    interaction = weights @ wave**2 @ weights - (weights @ wave @ weights) ** 2 - 2 * alone
    first, shared = np.zeros((2, INPUTS))
    first[:5] = alone, alone, variance(20 * (x - 0.5) ** 2), variance(10 * x), variance(5 * x)
    shared[:2] = interaction
    return np.array([first, first + shared]) / (first.sum() + interaction)


def analyse(nn_lhs, BTE, seed):
    """Return the analysis of one data set."""
    rng = np.random.default_rng(seed)
    data = pytgp.datasets.friedman_1_data(250, seed=rng)
    cube = [(0, 1)] * INPUTS
    return pytgp.sens(data.X, data.Y, nn_lhs, "bgpllm", BTE=BTE, rect=cube, verb=0, seed=rng).sens


def main():
    """Print the indices beside the exact ones and write the figures."""
    options = arguments(__doc__).parse_args()
    seeds, nn_lhs, BTE = (1, 256, (100, 200, 4)) if options.quick else (10, 1024, (400, 1000, 5))
    results = [analyse(nn_lhs, BTE, seed) for seed in range(seeds)]
    exact = exact_indices()
    found = np.array([[result.S.mean(axis=0), result.T.mean(axis=0)] for result in results])
    print(f"posterior means, averaged over {seeds} seed(s)\ninput      S  exact      T  exact")
    for name, (S, T), (true_S, true_T) in zip(
        results[0].names, found.mean(axis=0).T, exact.T, strict=True
    ):
        print(f"{name:<5}  {S:.3f}  {true_S:.3f}  {T:.3f}  {true_T:.3f}")
    print(f"largest error of any index and seed: {np.abs(found - exact).max():.4f}")
    print(f"largest index of an inert input: {found[..., 5:].max():.4f}")

    overview = results[0].plot(main="Friedman's function; crosses are the exact indices")
    for panel, values in zip(overview.axes[1:], exact, strict=True):
        panel.plot(np.arange(INPUTS) + 1, values, "x", color="C3", zorder=3)
    save(overview, options.out, "sensitivity_indices")
    effects = results[0].plot(maineff=[[1, 2, 3], [4, 5, 6]], main="Main effects, with 90% bands")
    save(effects, options.out, "sensitivity_main_effects")


if __name__ == "__main__":
    main()
