"""The file that holds a saved result: a pickle between a header and a checksum.

The header is written as pickle instructions that do nothing, and a pickle ends before the
checksum, so ``pickle.load`` reads the file too.
"""

import os
import pickle
import shutil
import struct
import uuid
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from gstruct._support._persistence import FORMAT_VERSION, check_version

PROTOCOL = 5
_NAME = b"gstruct result"
MAGIC = b"".join(
    [pickle.PROTO, bytes([PROTOCOL]), pickle.SHORT_BINBYTES, bytes([len(_NAME)]), _NAME, pickle.POP]
)
HEADER = struct.Struct(f"<{len(MAGIC)}scic")  # MAGIC, BININT, the format's version, POP
TRAILER = struct.Struct("<QI")  # the length and CRC-32 of all that comes before
BLOCK_BYTES = 2**20


def write_pickle(value: Any, path: Any) -> None:
    """Write beside the target and then rename, so that a failure leaves the old file whole."""
    target = _as_path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {str(path)!r}: its folder does not exist.")
    if target.exists() and not target.is_file():
        raise ValueError(f"Cannot save to {str(path)!r}, which is not a file. Give a file's name.")
    _check_reopens(value)
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("x+b") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(HEADER.pack(MAGIC, pickle.BININT, FORMAT_VERSION, pickle.POP))
            pickle.dump(value, file, PROTOCOL)
            length = file.tell()
            file.write(TRAILER.pack(length, _checksum(file, length)))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def read_pickle(path: Any) -> Any:
    """Nothing is unpickled from a file that is foreign, newer, or fails its checksum."""
    name = repr(str(path))
    with _as_path(path).open("rb") as file:
        start = file.read(64)
        if MAGIC.startswith(start[: len(MAGIC)]):
            _check_whole(file, start, name)
        elif not _names_entry_point(start):
            raise ValueError(f"{name} is not a saved gstruct result.")
        file.seek(0)
        try:
            return _Unpickler(file).load()
        except (EOFError, pickle.UnpicklingError) as error:
            raise _damaged(name) from error


class _Unpickler(pickle.Unpickler):
    """Reads the arrays of either NumPy under the other: version 2 renamed its core."""

    def find_class(self, module: str, name: str) -> Any:
        if module.startswith(("numpy.core.", "numpy._core.")):
            if name == "_frombuffer":
                return _array_from_buffer
            core = "core" if np.__version__.startswith("1.") else "_core"
            module = f"numpy.{core}.{module.split('.', 2)[2]}"
        return super().find_class(module, name)


def _array_from_buffer(buffer: Any, dtype: Any, shape: Any, order: Any, axes: Any = None) -> Any:
    """Only recent versions of NumPy write and read ``axes``, for a transposed array."""
    flat = np.frombuffer(buffer, dtype)
    return flat.reshape(shape, order=order) if axes is None else flat.reshape(shape).transpose(axes)


def _check_reopens(value: Any) -> None:
    """A trial in memory. Arrays pass by reference, so a large X costs it nothing."""
    buffers: list[pickle.PickleBuffer] = []
    try:
        pickle.loads(pickle.dumps(value, PROTOCOL, buffer_callback=buffers.append), buffers=buffers)
    except Exception as error:
        error.add_note(
            "Nothing was saved, as this result could not be opened again. Labels of an unusual "
            "type are the likely cause: fit with text or numbers for them."
        )
        raise


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"path must be a file's name; got {type(path).__name__}. For an open file or bytes, "
            "use the pickle module."
        )
    return Path(path).expanduser()


def _names_entry_point(start: bytes) -> bool:
    """Whether this begins a result that was written by ``pickle.dump``."""
    return b"gstruct" in start[:24] and b"_restore" in start[:36]


def _check_whole(file: BinaryIO, start: bytes, name: str) -> None:
    length = file.seek(0, os.SEEK_END) - TRAILER.size
    if length < HEADER.size:
        raise _damaged(name)
    check_version(name, HEADER.unpack_from(start)[2])
    found = length, _checksum(file, length)
    if TRAILER.unpack(file.read()) != found:
        raise _damaged(name)


def _checksum(file: BinaryIO, length: int) -> int:
    file.seek(0)
    checksum = 0
    for first in range(0, length, BLOCK_BYTES):
        checksum = zlib.crc32(file.read(min(BLOCK_BYTES, length - first)), checksum)
    return checksum


def _damaged(name: str) -> ValueError:
    return ValueError(f"{name} is truncated or damaged. Copy it again, or save the result again.")
