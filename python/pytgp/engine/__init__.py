"""Runs chains and predictions. No other layer hands arrays to the core."""

from pytgp.engine.lapack import fill_table

fill_table()
