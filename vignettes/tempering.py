"""Importance tempering on the motorcycle data, after Gramacy and Taddy (2010).

A tempered chain spends part of its time on flattened versions of the posterior, where trees
change more freely. Weights bring its samples back to the posterior, at a cost in effective
sample size. The two fits should agree on the curve.
"""

import matplotlib.pyplot as plt
import numpy as np

import pytgp
from _common import arguments, save


def main() -> None:
    options = arguments(__doc__).parse_args()
    BTE = (2000, 6000, 10) if options.quick else (2000, 52000, 10)
    X, Z = pytgp.datasets.load_mcycle()
    ladders = {"plain": None, "tempered": pytgp.default_itemps(m=10 if options.quick else 40)}

    figure, axes = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")
    (curves, rungs), traces = axes
    traces[1].sharey(traces[0])
    curves.plot(X, Z, ".", color="grey")
    for (name, itemps), trace in zip(ladders.items(), traces, strict=True):
        fit = pytgp.btgpllm(X, Z, bprior="b0", itemps=itemps, BTE=BTE, seed=1, verb=0)
        leaves = fit.n_leaves[0]
        print(
            f"{name:8} {np.average(leaves, weights=fit.weights):.2f} leaves on average, "
            f"{leaves.min()} to {leaves.max()} visited; the weights of {leaves.size} samples "
            f"are worth {1 / np.sum(fit.weights**2):.0f} equal ones"
        )
        (line,) = curves.plot(X, fit.Zp_mean, label=name)
        curves.plot(X, np.column_stack([fit.Zp_q1, fit.Zp_q2]), ":", color=line.get_color())
        trace.plot(leaves, color=line.get_color(), linewidth=0.6)
        trace.set(xlabel="kept sample", ylabel="leaves", title=f"The {name} chain")
        trace.locator_params(axis="y", integer=True)
    curves.set(xlabel="time (ms)", ylabel="acceleration (g)", title="Mean and 90% band")
    curves.legend()
    pytgp.itemps_barplot(fit, xlab="inverse temperature", ax=rungs)
    save(figure, options.out, "tempering")


if __name__ == "__main__":
    main()
