"""Warnings that point at the user's own line."""

import inspect
import warnings


class ModelWarning(UserWarning):
    """The model cannot describe these data, so the answer suffers. The text gives a remedy."""


class ConvergenceWarning(UserWarning):
    """The chains of a fit disagree in their predictions. The text says what to try."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the first line outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("pytgp."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
