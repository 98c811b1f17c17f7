"""A cap on what Python and NumPy allocate."""

import tracemalloc
from contextlib import contextmanager


@contextmanager
def memory_cap(n_bytes):
    """Fail if the block ever holds more than this."""
    tracemalloc.start()
    try:
        yield
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= n_bytes, f"took {peak:,} bytes"
