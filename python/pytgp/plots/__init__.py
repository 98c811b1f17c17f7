"""Plots of a fit. Matplotlib is imported on first use, and nothing here calls ``show``."""

from pytgp.plots.chains import hist2bar, itemps_barplot, plot_trace
from pytgp.plots.loess import interp_loess
from pytgp.plots.overview import plot
from pytgp.plots.partition import mapT
from pytgp.plots.tree_diagram import tgp_trees

__all__ = ["hist2bar", "interp_loess", "itemps_barplot", "mapT", "plot", "plot_trace", "tgp_trees"]
