"""Saved fits. docs/posterior.md describes the file."""
