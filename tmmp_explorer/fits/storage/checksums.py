"""Telling a damaged netCDF file from a sound one.

The seal, a line after the end of the HDF5 data, covers every byte. It is checked before HDF5 sees
the file, since HDF5 can hang or crash on damage. A program that rewrites the file drops the seal,
so the attribute `checksum` covers the contents as well. Files of format 1 have neither.
"""

import errno
import io
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
import xarray as xr
from xarray.backends import H5NetCDFStore
from xarray.backends.locks import HDF5_LOCK

from tmmp_explorer.errors import Damaged, InputError

Parts = tuple[bytes | memoryview, bytes]

_SEAL = b"\ntmmp-explorer crc32 %08x\n"
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_END_ADDRESS_AT = {0: 40, 1: 44, 2: 28, 3: 28}  # by the version of HDF5's superblock
_CHUNK = 2**22
_OF_A_BAD_ADDRESS = (None, errno.EINVAL, errno.EOVERFLOW)  # HDF5's own errors have no number


def sealed(tree: xr.DataTree, **attrs: object) -> Parts:
    """The file's bytes. They are made in memory, since HDF5 crashes when a write fails."""
    tree = tree.copy(deep=False)
    tree.attrs = tree.attrs | attrs
    tree.attrs["checksum"] = contents_checksum(tree)
    buffer = io.BytesIO()
    # `to_netcdf` would ask a Dask worker's scheduler for a lock named after the buffer, and fail.
    with H5NetCDFStore.open(buffer, mode="w", lock=HDF5_LOCK) as root:
        for node in tree.subtree:
            store = root if node is tree else root.get_child_store(node.path)
            node.to_dataset(inherit=False).dump_to_store(store)
    body = buffer.getbuffer()
    return body, _SEAL % zlib.crc32(body)


@contextmanager
def opened(path: str | os.PathLike[str], what: str) -> Iterator[tuple[BinaryIO, bool]]:
    """The file and whether it has a seal. Whatever goes wrong in reading it becomes a refusal.

    It is `Damaged` only if the bytes may be to blame: not if the seal holds or the system failed.
    """
    try:
        file = Path(path).open("rb")  # noqa: SIM115
    except (FileNotFoundError, IsADirectoryError):
        raise InputError(f"No such file: {path}") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    with file:
        has_seal = False
        try:
            has_seal = _has_seal(file, path)
            yield file, has_seal
        except (InputError, MemoryError):
            raise
        except Exception as error:  # damage makes the libraries raise almost anything
            if (fault := _system_fault(error)) or has_seal:
                raise InputError(f"Cannot read {path}: {fault or repr(error)}.") from error
            raise Damaged(f"{path} is not a saved {what}, or it is damaged.") from error


def _system_fault(error: BaseException | None) -> str:
    """In words, or nothing. A library may have wrapped it in an error of its own."""
    while error is not None:
        if isinstance(error, OSError) and error.errno not in _OF_A_BAD_ADDRESS:
            return error.strerror or repr(error)
        if isinstance(error, MemoryError | ImportError):
            return repr(error)
        error = error.__cause__ or error.__context__
    return ""


def _has_seal(file: BinaryIO, path: str | os.PathLike[str]) -> bool:
    head = file.read(64)
    if not head.startswith(_SIGNATURE):
        raise ValueError("not HDF5")
    at = _END_ADDRESS_AT[head[len(_SIGNATURE)]]
    end, size = int.from_bytes(head[at : at + 8], "little"), file.seek(0, os.SEEK_END)
    if size < end:
        raise Damaged(f"{path} is damaged: it has been cut short.")
    file.seek(0)
    if size == end:
        return False
    crc = 0
    for start in range(0, end, _CHUNK):
        crc = zlib.crc32(file.read(min(_CHUNK, end - start)), crc)
    if file.read() != _SEAL % crc:
        raise _changed(path)
    file.seek(0)
    return True


def check_contents(tree: xr.DataTree, path: str | os.PathLike[str], has_seal: bool) -> None:
    """The attribute is taken off, so that the tree may be changed and saved by any means."""
    saved = tree.attrs.pop("checksum", None)
    if saved is not None and not has_seal and saved != contents_checksum(tree):
        raise _changed(path)


def contents_checksum(tree: xr.DataTree) -> str:
    """Of the attributes, then of the variables."""
    attrs = sorted((name, str(value)) for name, value in tree.attrs.items() if name != "checksum")
    return f"{zlib.crc32(ascii(attrs).encode()):08x} {variables_checksum(tree)}"


def variables_checksum(tree: xr.DataTree) -> str:
    crc = 0
    for node in sorted(tree.subtree, key=lambda node: node.path):
        for name in sorted(map(str, node.variables)):
            values = node.variables[name].to_numpy()
            crc = zlib.crc32(ascii((node.path, name, values.shape)).encode(), crc)
            if values.dtype.kind in "fiub":
                crc = zlib.crc32(np.ascontiguousarray(values).reshape(-1).data, crc)
            else:
                crc = zlib.crc32(ascii(values.tolist()).encode(), crc)
    return f"{crc:08x}"


def _changed(path: str | os.PathLike[str]) -> Damaged:
    return Damaged(
        f"{path} is damaged: its checksum shows that it has changed since it was saved. "
        "Use another copy, or make it again."
    )
