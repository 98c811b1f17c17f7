"""`load` believes no size that a file declares, and tells a large file from a damaged one."""

import io
import struct
import zipfile
from pathlib import Path

import numpy as np
import pytest

import pytgp
from kept_fits import assert_same_fit
from memory_cap import memory_cap
from pytgp.runtime import memory

FIXTURE = Path(__file__).parents[1] / "fixtures" / "fit-v1.npz"
BOMB = 20_000_000  # bytes
CAP = BOMB // 4


def header(*shape):
    file = io.BytesIO()
    described = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, described)
    return file.getvalue()


@pytest.fixture
def with_member(tmp_path):
    """Write the fixture with one member replaced or added, which may lie about its size."""

    def write(name, content, compression=zipfile.ZIP_DEFLATED, declared=None):
        path = tmp_path / "fit.npz"
        with zipfile.ZipFile(FIXTURE) as old, zipfile.ZipFile(path, "w") as new:
            for other in set(old.namelist()) - {name}:
                new.writestr(other, old.read(other))
            new.writestr(name, content, compression, compresslevel=1)
            new.getinfo(name).file_size = declared or len(content)
        return path

    return write


def refusal(path):
    with memory_cap(CAP), pytest.raises(ValueError, match="cannot load") as caught:
        pytgp.load(path)
    return str(caught.value).partition("fit.npz")[2]


@pytest.mark.parametrize("compression", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_other_compression_is_refused_unread(with_member, compression):
    path = with_member("Z.npy", header(60) + bytes(BOMB), compression, declared=608)
    assert "Z.npy has a compression that save does not write" in refusal(path)


@pytest.mark.parametrize(
    ("name", "start", "zeros", "declared", "cause"),
    [
        ("Z.npy", header(10**12), 8, None, "damaged.*not as long as its array"),
        ("Z.npy", header(10**12), 8, 128 + 8 * 10**12, "damaged.*more data than it can hold"),
        ("Z.npy", header(60), BOMB, None, "damaged.*not as long as its array"),
        ("Z.npy", header(60), BOMB, 128 + 480, "damaged.*CRC"),
        ("Z.npy", b"\x93NUMPY\2\0" + struct.pack("<I", BOMB), BOMB, None, "damaged.*header"),
        ("Z.npy", header(BOMB // 8), BOMB, None, "inconsistent: X must have shape"),
        ("X.npy", header(BOMB // 16, 2), BOMB, None, "inconsistent: X must have shape"),
        ("XX.npy", header(BOMB // 16, 2), BOMB, None, "inconsistent: XX must have shape"),
        ("weights.npy", header(BOMB // 8), BOMB, None, "inconsistent: weights must have shape"),
        ("format.npy", header(BOMB // 8), BOMB, None, "not a pytgp fit"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_a_false_size_costs_no_memory(with_member, name, start, zeros, declared, cause):
    path = with_member(name, start + bytes(zeros), declared=declared)
    with memory_cap(CAP), pytest.raises(ValueError, match=cause):
        pytgp.load(path)


def test_a_member_that_no_fit_has_is_not_read(with_member):
    path = with_member("other.npy", header(BOMB // 8) + bytes(BOMB))
    with memory_cap(CAP):
        fit = pytgp.load(path)
    assert_same_fit(fit, pytgp.load(FIXTURE))


@pytest.mark.parametrize("enough_for_the_arrays", [False, True])
def test_a_sound_file_that_is_too_large_is_called_that(
    tmp_path, monkeypatch, enough_for_the_arrays
):
    path = tmp_path / "fit.npz"
    levels = np.resize(list("abcdefghijklmnopqrst"), 1000)  # coded small, but 20 columns inside
    pytgp.bcart(levels, np.arange(1000) % 7, BTE=(0, 2, 1), pred_n=False, verb=0).save(path)
    monkeypatch.setattr(memory, "usable_bytes", lambda: 10**5 if enough_for_the_arrays else 10**3)
    message = refusal(path)
    assert "GB of memory" in message
    assert ("its arrays" in message) != enough_for_the_arrays
    assert "damaged" not in message
    assert "inconsistent" not in message


def test_running_out_of_memory_is_not_damage(monkeypatch):
    def no_room(*_, **__):
        raise MemoryError

    monkeypatch.setattr(np.lib.format, "read_array", no_room)
    with pytest.raises(ValueError, match=r"npz': it needs more memory than is free"):
        pytgp.load(FIXTURE)
