"""Replace a file so that, whenever the process or the machine stops, it is the old or the new."""

import hashlib
import os
import stat
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

# On Windows a rename fails while anything reads the target, such as a virus scanner or a backup.
_SECONDS_BEFORE_RETRIES = (0.01, 0.03, 0.1, 0.3)


@contextmanager
def replacing(path: Path, argument: str) -> Iterator[BinaryIO]:
    """Open a temporary file that becomes `path` at the end. Errors name it as `argument`."""
    path = path.resolve()
    with _temporary_beside(path, argument) as (temporary, file):
        yield file
        file.flush()
        os.fsync(file.fileno())
        if sys.platform == "win32":  # elsewhere it stays open, to keep its lock
            file.close()
        _rename(temporary, path)
    _sync_folder(path.parent)


def require_writable(path: Path, argument: str) -> None:
    """Raise now what `replacing` would raise for a bad path."""
    with _temporary_beside(path.resolve(), argument):
        pass


@contextmanager
def _temporary_beside(path: Path, argument: str) -> Iterator[tuple[Path, BinaryIO]]:
    if not path.parent.is_dir():
        raise FileNotFoundError(f"{argument}: there is no folder {str(path.parent)!r}")
    if path.exists() and not path.is_file():
        raise ValueError(f"{argument}: {str(path)!r} exists and is not a regular file")
    # By a digest, since the target's own name may be as long as a name can be.
    prefix = ".pytgp-" + hashlib.sha256(os.fsencode(path.name)).hexdigest()[:16]
    for earlier in path.parent.glob(f"{prefix}-*.tmp"):
        _remove_if_abandoned(earlier)
    mode = stat.S_IMODE(path.stat().st_mode) if path.exists() else None

    def create(name: str, flags: int) -> int:
        return os.open(name, flags, 0o666 if mode is None else mode)

    while True:
        temporary = path.with_name(f"{prefix}-{uuid.uuid4().hex}.tmp")
        try:
            with open(temporary, "xb", opener=create) as file:
                with suppress(OSError):  # some file systems have no locks
                    _lock(file, wait=True)
                if not temporary.exists():  # another writer removed it before we had the lock
                    continue
                if mode is not None:
                    with suppress(OSError):  # this only restores what the umask took away
                        temporary.chmod(mode)
                yield temporary, file
                return
        finally:
            with suppress(OSError):
                temporary.unlink()


def _remove_if_abandoned(temporary: Path) -> None:
    """Remove what a killed writer left. A live one holds a lock, or on Windows the file itself."""
    with suppress(OSError):
        if sys.platform == "win32":
            temporary.unlink()
        elif temporary.is_file():
            with temporary.open("r+b") as file:
                _lock(file, wait=False)
                temporary.unlink()


def _lock(file: BinaryIO, *, wait: bool) -> None:
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)


def _rename(temporary: Path, path: Path) -> None:
    for seconds in _SECONDS_BEFORE_RETRIES:
        with suppress(OSError):
            temporary.replace(path)
            return
        time.sleep(seconds)
    temporary.replace(path)


def _sync_folder(folder: Path) -> None:
    """Make a rename outlast a power cut. Windows and some file systems cannot sync a folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
