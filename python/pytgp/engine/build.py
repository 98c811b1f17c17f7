"""What this installation runs on."""

from pytgp import _core


def build_info() -> dict[str, str]:
    """Return what the numbers depend on beside the seed.

    Returns
    -------
    dict
        ``"lapack"`` names the library that factorises large leaves.
    """
    return {"lapack": _core.LAPACK}
