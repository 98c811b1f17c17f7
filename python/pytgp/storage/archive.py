"""An .npz file of plain arrays: written atomically, and read with suspicion."""

import math
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pytgp.runtime import memory
from pytgp.storage.atomic import replacing

_KINDS = {"f": "float64", "i": "integer", "U": "text"}
# zipfile expands bzip2 and LZMA with no bound, whatever size is declared. Deflate's longest match,
# of 258 bytes, costs at least two bits.
_MOST_EXPANSION = {zipfile.ZIP_STORED: 1, zipfile.ZIP_DEFLATED: 4 * 258}


class DamagedError(ValueError):
    """The bytes of the file are not those of an .npz file as `write_archive` makes it."""


class Member:
    """An array in an open archive. Only its header is read, until its values are asked for."""

    def __init__(self, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> None:
        self._archive, self._entry = archive, entry
        name = entry.filename
        if entry.compress_type not in _MOST_EXPANSION:
            raise ValueError(f"{name} has a compression that save does not write")
        if entry.file_size > _MOST_EXPANSION[entry.compress_type] * entry.compress_size:
            raise ValueError(f"{name} declares more data than it can hold")
        with archive.open(entry) as file:
            if np.lib.format.read_magic(file) != (1, 0):  # a later header may be of any length
                raise ValueError(f"{name} has a header that save does not write")
            self.shape, _, self.dtype = np.lib.format.read_array_header_1_0(file)
            self.nbytes = entry.file_size - file.tell()
        if self.dtype.hasobject:
            raise ValueError(f"{name} holds a pickle")
        if math.prod(self.shape) * self.dtype.itemsize != self.nbytes:
            raise ValueError(f"{name} is not as long as its array")

    def read(self) -> NDArray[Any]:
        """Return the values, in this machine's byte order."""
        with _damage_named(), self._archive.open(self._entry) as file:
            # This reads to the member's end, where zipfile verifies the checksum.
            array: NDArray[Any] = np.lib.format.read_array(file, allow_pickle=False)
        return array.astype(array.dtype.newbyteorder("="), copy=False)


Arrays = Mapping[str, Member]


def write_archive(path: Path, arrays: Mapping[str, Any], argument: str = "path") -> None:
    """Leave at `path` the old file, or all of the new."""
    with (
        replacing(path, argument) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


@contextmanager
def read_archive(path: Path, kind: str = "fit") -> Iterator[Arrays]:
    """Open the file. Raise ValueError unless it is an .npz without pickle that fits in memory."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            raise ValueError(f"it is not a pytgp {kind}: not an .npz file")
        with _damage_named():
            archive = zipfile.ZipFile(file)
            entries = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
            if sum(entry.compress_size for entry in entries) > os.fstat(file.fileno()).st_size:
                raise ValueError("its members declare more data than it holds")
            arrays = {e.filename.removesuffix(".npy"): Member(archive, e) for e in entries}
        size = sum(member.nbytes for member in arrays.values())
        memory.require(size, "its arrays", "load it on a larger machine")
        yield arrays


def find(arrays: Arrays, name: str, kind: str, *shape: int | None) -> Member:
    """Return a member of this kind (f, i or U) and shape, where None stands for any length."""
    if name not in arrays:
        raise ValueError(f"{name} is missing")
    member = arrays[name]
    if member.dtype.kind != kind or (kind == "f" and member.dtype.itemsize != 8):
        raise ValueError(f"{name} must be {_KINDS[kind]}, not {member.dtype}")
    lengths = zip(shape, member.shape, strict=False)
    if len(member.shape) != len(shape) or any(want not in (None, have) for want, have in lengths):
        wanted = str(shape).replace("None", "any")
        raise ValueError(f"{name} must have shape {wanted}, not {member.shape}")
    return member


def take(arrays: Arrays, name: str, kind: str, *shape: int | None) -> NDArray[Any]:
    """Return the values of the member that `find` returns."""
    return find(arrays, name, kind, *shape).read()


def require(is_valid: Any, name: str, fault: str = "is out of range") -> None:
    """Raise ValueError about the array `name` unless every element of `is_valid` is true."""
    if not np.all(is_valid):
        raise ValueError(f"{name} {fault}")


@contextmanager
def _damage_named() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # damage surfaces as a dozen kinds of error in zipfile and NumPy
        raise DamagedError(f"it is truncated, damaged or not a pytgp fit ({error})") from error
