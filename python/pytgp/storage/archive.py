"""An .npz file of plain arrays: written atomically, and read with suspicion."""

import os
import shutil
import uuid
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pytgp.runtime import memory

Arrays = dict[str, NDArray[Any]]
_KINDS = {"f": "float64", "i": "integer", "U": "text"}


def write_archive(path: Path, arrays: Mapping[str, Any]) -> None:
    """Write beside `path` and then rename, so that it holds the old file or all of the new."""
    path = path.resolve()
    if not path.parent.is_dir():
        raise FileNotFoundError(f"path: there is no folder {str(path.parent)!r}")
    if path.exists() and not path.is_file():
        raise ValueError(f"path: {str(path)!r} exists and is not a regular file")
    draft = path.with_name(f".pytgp-{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            if path.exists():
                shutil.copymode(path, draft)
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                for name, array in arrays.items():
                    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                        np.save(member, array, allow_pickle=False)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_archive(path: Path) -> Arrays:
    """Return every array in the file. Raise ValueError unless it is a whole .npz without pickle."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            raise ValueError("it is not a pytgp fit: not an .npz file")
        try:
            with zipfile.ZipFile(file) as archive:
                size = sum(member.file_size for member in archive.infolist())
                memory.require(size, "its arrays", "use a larger machine")
                return {
                    name.removesuffix(".npy"): _read_member(archive, name)
                    for name in archive.namelist()
                    if name.endswith(".npy")
                }
        except Exception as error:  # damage surfaces as a dozen kinds of error in zipfile and NumPy
            raise ValueError(f"it is truncated, damaged or not a pytgp fit ({error})") from error


def take(arrays: Arrays, name: str, kind: str, *shape: int | None) -> NDArray[Any]:
    """Return an array of this kind (f, i or U) and shape, where None stands for any length."""
    if name not in arrays:
        raise ValueError(f"{name} is missing")
    array = arrays[name]
    if array.dtype.kind != kind or (kind == "f" and array.itemsize != 8):
        raise ValueError(f"{name} must be {_KINDS[kind]}, not {array.dtype}")
    lengths = zip(shape, array.shape, strict=False)
    if array.ndim != len(shape) or any(want not in (None, have) for want, have in lengths):
        wanted = str(shape).replace("None", "any")
        raise ValueError(f"{name} must have shape {wanted}, not {array.shape}")
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def require(is_valid: Any, name: str, fault: str = "is out of range") -> None:
    """Raise ValueError about the array `name` unless every element of `is_valid` is true."""
    if not np.all(is_valid):
        raise ValueError(f"{name} {fault}")


def _read_member(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    with archive.open(name) as member:
        array: NDArray[Any] = np.lib.format.read_array(member, allow_pickle=False)
        if member.read(1):  # reaching the end is also what verifies the checksum
            raise ValueError(f"{name} is longer than its array")
    return array
