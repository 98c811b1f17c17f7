"""A sine that turns into a line: why a tree and a GP are better together.

Synthetic data, after the example of Gramacy (2007). A stationary GP carries the wiggles into the
straight part, and a treed linear model cannot follow the curve. The treed GP does both.
"""

import matplotlib.pyplot as plt
import numpy as np

import pytgp
from _common import arguments, save


def truth(x: np.ndarray) -> np.ndarray:
    waves = np.sin(np.pi * x / 5) + 0.2 * np.cos(4 * np.pi * x / 5)
    return np.where(x <= 9.6, waves, x / 10 - 1)


def main() -> None:
    options = arguments(__doc__).parse_args()
    BTE = (500, 1000, 5) if options.quick else (2000, 7000, 2)
    X, XX = np.linspace(0, 20, 100), np.linspace(0, 20, 199)
    Z = np.random.default_rng(1).normal(truth(X), 0.1)

    figure, axes = plt.subplots(1, 3, figsize=(14, 4.2), sharey=True, layout="constrained")
    print("Synthetic data; error against the true curve")
    for model, ax in zip((pytgp.bgp, pytgp.btlm, pytgp.btgp), axes, strict=True):
        fit = model(X, Z, XX, BTE=BTE, seed=1, verb=0)
        error = np.sqrt(np.mean((fit.ZZ_mean - truth(XX)) ** 2))
        print(f"{model.__name__:5} RMSE {error:.3f}, {fit.n_leaves.mean():.1f} leaves")
        fit.plot(layout="surf", pXX=False, ax=ax)
        ax.plot(XX, truth(XX), "k:", label="truth")
        ax.set_title(model.__name__)
        ax.legend(loc="lower right")
    figure.suptitle("A sine with a linear piece (synthetic)")
    save(figure, options.out, "sine")


if __name__ == "__main__":
    main()
