"""Checks the structure of a .mat file before scipy reads it.

scipy trusts the types and sizes that a file states, so one wrong byte can crash the process or
fill the memory. This walks the elements in the order in which scipy reads them, and keeps nothing.
The layout is that of MathWorks' "MAT-File Format".
"""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import scipy

import rulbench
from rulbench_datasets.readers.tables import limits

# Types of element, and the bytes of one value.
_INT32, _UINT32, _MATRIX, _COMPRESSED = 5, 6, 14, 15
_VALUE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8, 16: 1, 17: 2, 18: 4}
# Classes of array.
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_NUMERIC = range(6, 16)
_COMPLEX = 0x800
_ARRAY_BYTES = 100  # the least that Python spends on an array, even an empty one
_CHUNK = 2**16
_HEADER = 128


def load_checked(path: Path, label: str, any_size: bool = False, **options: Any) -> dict[str, Any]:
    """`scipy.io.loadmat(path, **options)`, or an `InputError` that names `label`.

    With `any_size`, as for recordings of waveforms, the limits on bytes and cells do not apply.
    """
    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")
        try:
            if file.read(10) == b"MATLAB 7.3":
                raise rulbench.InputError(f"{label} is in MATLAB's format 7.3. Save it with -v7.")
            size = path.stat().st_size
            if scipy.io.matlab.matfile_version(file)[0] == 0:
                _check_format_4(file, size)
            else:
                _Format5(file, label, size, any_size).check()
            file.seek(0)
            return scipy.io.loadmat(file, **options)
        except rulbench.InputError:
            raise
        except Exception as error:  # scipy and zlib report damage in many ways
            raise rulbench.InputError(f"{label} is damaged or incomplete: {error}.") from None


def _require(is_true: object, problem: str) -> None:
    if not is_true:
        raise ValueError(problem)


def _check_format_4(file: BinaryIO, size: int) -> None:
    file.seek(0)
    order = "<" if 0 <= struct.unpack("<i", file.read(4))[0] <= 5000 else ">"
    start = 0
    while start < size:
        file.seek(start)
        kind, rows, columns, is_complex, name = struct.unpack(f"{order}5i", file.read(20))
        precision = kind // 10 % 10
        _require(precision < 6 and min(kind, rows, columns, name) >= 0, "a header is not valid")
        parts = 2 if is_complex == 1 and kind % 10 != 2 else 1
        start += 20 + name + rows * columns * parts * (8, 4, 4, 2, 2, 1)[precision]
        _require(start <= size and max(rows, columns) <= size, "a variable is larger than the file")


class _Format5:
    def __init__(self, file: BinaryIO, label: str, size: int, any_size: bool) -> None:
        self._file, self._label, self._size, self._any_size = file, label, size, any_size
        file.seek(_HEADER - 2)
        self._order = "<" if file.read(2) == b"IM" else ">"
        self._pair = struct.Struct(f"{self._order}II")
        self._chunks: Iterator[bytes] = iter(())
        self._buffer, self._at = b"", 0
        self._position = self._arrays = self._values = 0

    def check(self) -> None:
        start = _HEADER
        while start < self._size:
            self._file.seek(start)
            kind, size = self._pair.unpack(self._file.read(8))
            _require(kind in (_MATRIX, _COMPRESSED), "a variable has an unknown type")
            _require(size and start + 8 + size <= self._size, "a variable is larger than the file")
            if kind == _COMPRESSED:
                self._chunks = self._unpacked(self._stored(start + 8, size))
            else:
                self._chunks = self._stored(start, 8 + size)
            self._buffer, self._at = b"", 0
            self._count_arrays(1)
            self._array(depth=0)
            start += 8 + size

    def _stored(self, start: int, size: int) -> Iterator[bytes]:
        self._file.seek(start)
        for done in range(0, size, _CHUNK):
            yield self._file.read(min(_CHUNK, size - done))

    def _unpacked(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        unpacker = zlib.decompressobj()
        for packed in chunks:
            while chunk := unpacker.decompress(packed, _CHUNK):
                yield chunk
                packed = unpacker.unconsumed_tail

    def _read(self, count: int) -> bytes:
        while len(self._buffer) - self._at < count:
            chunk = next(self._chunks, b"")
            _require(chunk, "a variable ends too early")
            self._buffer, self._at = self._buffer[self._at :] + chunk, 0
            self._check_size()
        self._at += count
        self._position += count
        return self._buffer[self._at - count : self._at]

    def _count_arrays(self, count: int) -> None:
        if count:
            self._arrays += count
            self._check_size()

    def _check_size(self) -> None:
        check = limits.check_packing if self._any_size else limits.check_unpacked
        check(self._label, self._position + _ARRAY_BYTES * self._arrays, self._size)

    def _element(self) -> tuple[int, int, bytes]:
        """Its type, its size in bytes, and its first bytes."""
        tag = self._read(8)
        kind, size = self._pair.unpack(tag)
        if kind >> 16:  # up to four bytes are kept in the tag
            kind, size, first = kind & 0xFFFF, kind >> 16, tag[4:]
            _require(size <= 4, "an element has a wrong size")
        else:
            padded = size + -size % 8
            first = self._read(min(padded, _CHUNK))
            for done in range(_CHUNK, padded, _CHUNK):
                self._read(min(_CHUNK, padded - done))
        _require(kind in _VALUE_BYTES, "an element has an unknown type")
        return kind, size, first[:size]

    def _integers(self) -> tuple[int, ...]:
        kind, size, data = self._element()
        _require(kind in (_INT32, _UINT32) and 0 < size <= 128, "an array has no valid size")
        numbers = struct.unpack(f"{self._order}{size // 4}i", data)
        _require(min(numbers) >= 0, "an array has a negative size")
        return numbers

    def _array(self, depth: int) -> None:
        limits.check(self._label, depth, "levels of nesting")
        kind, size = self._pair.unpack(self._read(8))
        _require(kind == _MATRIX and (size or depth), "an array is missing")
        if not size:
            return
        flags = self._pair.unpack(self._read(16)[8:])[0]
        array_class, parts = flags & 0xFF, 2 if flags & _COMPLEX else 1
        if array_class == _OPAQUE:  # three names and an array
            for _ in range(3):
                self._element()
            count = 1
        else:
            shape = self._integers()
            self._element()  # the name
            count = self._content(array_class, shape, parts)
        self._count_arrays(count)
        for _ in range(count):
            self._array(depth + 1)

    def _content(self, array_class: int, shape: tuple[int, ...], parts: int) -> int:
        """Reads past an array's own values, and returns how many arrays are inside it."""
        count = math.prod(shape)
        if array_class == _SPARSE:
            for _ in range(2 + parts):
                self._element()
            return 0
        if not count:  # 0 by a billion holds nothing, but scipy may still loop over it
            limits.check(self._label, max(shape), "rows")
        if array_class == _CHAR or array_class in _NUMERIC:
            for _ in range(1 if array_class == _CHAR else parts):
                kind, size, _ = self._element()
                is_blank = array_class == _CHAR and not size and count <= 64
                fits = size >= count if array_class == _CHAR else size == count * _VALUE_BYTES[kind]
                _require(fits or is_blank, "an array does not have the size that it states")
            self._values += count
            if not self._any_size:
                limits.check(self._label, self._values, "cells")
            return 0
        if array_class in (_CELL, _FUNCTION):
            return count if array_class == _CELL else 1
        _require(array_class in (_STRUCT, _OBJECT), "an array has an unknown class")
        if array_class == _OBJECT:
            self._element()  # the name of its class
        name_length = self._integers()[0]
        _require(name_length, "a struct has no valid field names")
        fields = self._element()[1] // name_length
        limits.check(self._label, fields, "columns")
        self._count_arrays(0 if fields else count)
        return count * fields
