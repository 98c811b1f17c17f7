"""A progress bar for terminals and notebooks that stays out of log files."""

import importlib.util
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def progress_bar(total: int, label: str, verb: int) -> Iterator[Callable[[int], None]]:
    """Show a bar while the block runs; the block reports how much is done so far."""
    if verb <= 0 or not (_in_notebook() or _in_terminal()):
        yield lambda done: None
        return
    bar = _bar_class()(total=total, desc=label, leave=False, dynamic_ncols=True, miniters=0)

    def report(done: int) -> None:
        bar.update(done - bar.n)

    try:
        yield report
    finally:
        bar.close()


def _in_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # no stream, or a closed one
        return False


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _bar_class() -> Any:
    has_widgets = _in_notebook() and importlib.util.find_spec("ipywidgets") is not None
    base = importlib.import_module("tqdm.notebook" if has_widgets else "tqdm").tqdm
    # By default tqdm starts a thread that outlives the bar, and takes a lock between processes.
    bar_class: Any = type("Bar", (base,), {"monitor_interval": 0})
    bar_class.set_lock(_LOCK)
    return bar_class


_LOCK = threading.RLock()
