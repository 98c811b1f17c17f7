"""Data that the model cannot describe, and what to do about it.

Every finding follows from the data and the settings alone, so an old or loaded fit has them too.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pytgp.engine.misfit.far import far_rows
from pytgp.engine.misfit.flat import flat_stretch
from pytgp.engine.misfit.groups import small_levels, switches
from pytgp.engine.training import Training
from pytgp.runtime.blas import one_blas_thread
from pytgp.runtime.warn import ModelWarning, warn

_is_muted = ContextVar("pytgp_misfits_muted", default=False)


def misfits(training: Training) -> list[str]:
    """Return a message for each way in which the model spoils the answer on these data."""
    if training.z_scale == 0:
        return []
    checks = [far_rows]
    if training.params.tree[0] > 0:
        checks += [switches, small_levels, flat_stretch]
    with one_blas_thread():
        return [message for check in checks for message in check(training)]


def warn_of_misfits(training: Training) -> None:
    """Raise a `ModelWarning` for each of the `misfits`."""
    if not _is_muted.get():
        for message in misfits(training):
            warn(message, ModelWarning)


@contextmanager
def misfits_muted() -> Iterator[None]:
    """Let fits on this thread pass in silence, as their rows are not the user's own."""
    token = _is_muted.set(True)
    try:
        yield
    finally:
        _is_muted.reset(token)
