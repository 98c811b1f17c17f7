"""Two inputs, with all the action in one quadrant.

Synthetic data, after the example of Gramacy (2007). A stationary GP is unsure wherever data are
sparse. The treed model cuts off the flat region, and is far surer there.
"""

import matplotlib.pyplot as plt
import numpy as np

import pytgp
from _common import arguments, save


def main() -> None:
    options = arguments(__doc__).parse_args()
    BTE = (1000, 1500, 10) if options.quick else (2000, 7000, 2)
    data = pytgp.exp2d_rand(seed=1)
    flat = (data.XX > 2).any(axis=1)

    figure, rows = plt.subplots(2, 2, figsize=(11, 9), layout="constrained")
    print("Synthetic data; error against the true surface, and mean width of the 90% band")
    # linburn grows a first tree with linear leaves, which helps the chains find the flat region.
    cases = (pytgp.bgp, {}), (pytgp.btgpllm, {"linburn": True, "R": 4})
    for (model, settings), axes in zip(cases, rows, strict=True):
        fit = model(data.X, data.Z, data.XX, corr="exp", **settings, BTE=BTE, seed=1, verb=0)
        error = np.sqrt(np.mean((fit.ZZ_mean - data.ZZtrue) ** 2))
        print(
            f"{model.__name__:8} RMSE {error:.4f}, band {fit.ZZ_q[~flat].mean():.4f} near the peak "
            f"and {fit.ZZ_q[flat].mean():.4f} elsewhere"
        )
        fit.plot(pc="c", pXX=False, main=f"{model.__name__},", ax=axes)
    figure.suptitle("The exponential function (synthetic)")
    save(figure, options.out, "exponential")
    save(pytgp.tgp_trees(fit, "map", main="Synthetic data,"), options.out, "exponential_tree")


if __name__ == "__main__":
    main()
