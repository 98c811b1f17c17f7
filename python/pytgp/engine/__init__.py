"""Runs chains and predictions. No other layer hands arrays to the core."""

from pytgp.engine.build import cap_instructions
from pytgp.engine.lapack import fill_table

fill_table()
cap_instructions()
