"""Ten inputs: three act nonlinearly, two linearly, and five not at all.

Synthetic data from Friedman's (1991) first function, after the example of Gramacy (2007). The GP
with jumps to the limiting linear model finds which inputs need the GP, and so predicts better
than the linear models.
"""

import matplotlib.pyplot as plt
import numpy as np

import pytgp
from _common import arguments, save


def main() -> None:
    options = arguments(__doc__).parse_args()
    BTE = (1000, 1300, 5) if options.quick else (2000, 7000, 5)
    train, test = pytgp.friedman_1_data(200, seed=1), pytgp.friedman_1_data(1000, seed=2)

    figure, axes = plt.subplots(1, 4, figsize=(15, 4), layout="constrained")
    print("Synthetic data; error against the true surface")
    # A split costs btlm eleven more coefficients, so it gets a prior that favours splits.
    cases = (pytgp.blm, {}), (pytgp.btlm, {"tree": (0.95, 2)}), (pytgp.bgpllm, {})
    for (model, settings), ax in zip(cases, axes[:3], strict=True):
        fit = model(train.X, train.Y, test.X, **settings, BTE=BTE, pred_n=False, seed=1, verb=0)
        error = np.sqrt(np.mean((fit.ZZ_mean - test.Ytrue) ** 2))
        title = f"{model.__name__}: RMSE {error:.2f}"
        print(title)
        ax.plot(test.Ytrue, fit.ZZ_mean, ".", markersize=3)
        ax.axline((0, 0), slope=1, color="black", linewidth=1)
        ax.set(xlabel="truth", ylabel="predicted mean", title=title, xlim=(0, 30), ylim=(0, 30))

    in_kernel = 1 - fit.samples["linear"].mean(axis=0)  # one leaf, so a row for each sample
    print("Probability that each input is in the GP:", in_kernel.round(2))
    axes[3].bar(fit.names, in_kernel)
    axes[3].set(xlabel="input", ylabel="posterior probability", title="bgpllm: input is in the GP")
    figure.suptitle("Friedman's first function (synthetic)")
    save(figure, options.out, "friedman")


if __name__ == "__main__":
    main()
