"""Monotone maps from the user's units to those of the core.

Each has `forward`, `inverse` and `log_jacobian`, the log of the derivative of `forward`.
"""
