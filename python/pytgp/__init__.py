"""Bayesian treed Gaussian processes (Gramacy and Lee 2008), with the interface of R's tgp."""

from pytgp import datasets
from pytgp.cross_validation import cross_validate
from pytgp.fit import Fit
from pytgp.improvement import Improvement
from pytgp.models import bcart, bgp, bgpllm, blm, btgp, btgpllm, btlm
from pytgp.params import Params, tgp_default_params
from pytgp.plots import hist2bar, interp_loess, itemps_barplot, mapT, plot, plot_trace, tgp_trees
from pytgp.prediction import Prediction
from pytgp.tempering import ITemps, default_itemps

__version__ = "0.1.0"

__all__ = [
    "Fit",
    "ITemps",
    "Improvement",
    "Params",
    "Prediction",
    "bcart",
    "bgp",
    "bgpllm",
    "blm",
    "btgp",
    "btgpllm",
    "btlm",
    "cross_validate",
    "datasets",
    "default_itemps",
    "hist2bar",
    "interp_loess",
    "itemps_barplot",
    "mapT",
    "plot",
    "plot_trace",
    "tgp_default_params",
    "tgp_trees",
]
