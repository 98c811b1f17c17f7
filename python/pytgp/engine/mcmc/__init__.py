"""Runs the chains, from a model to a mixture."""
