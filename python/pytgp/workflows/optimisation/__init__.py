"""The optimiser: expected improvement, with failed runs, whole numbers and categories."""
