"""Checks that the sizes in a MATLAB file of version 4 to 7 agree, before scipy reads it.

scipy trusts them: a wrong one makes it reserve any amount of memory, or crash.
"""

import io
import math
import struct
import zlib
from typing import BinaryIO

from rtsync_drivers.files.recording import check_unpacked, cut_short, damaged

FORM = "a MATLAB file"
DEEPEST, MOST_ITEMS = 32, 300_000  # of nested cells and fields
_HEADER = 128
_MATRIX, _PACKED = 14, 15
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # types of numbers and text
_CELL, _STRUCT, _OBJECT, _TEXT, _SPARSE, _LAST_NUMERIC = 1, 2, 3, 4, 5, 15
_COMPLEX = 1 << 11
_OLD_WIDTHS = (8, 4, 4, 2, 2, 1)


def check_elements(file: BinaryIO, name: str) -> None:
    size = file.seek(0, io.SEEK_END)
    check_unpacked(name, size, size)
    file.seek(0)
    head = file.read(_HEADER)
    if 0 in head[:4]:
        return _check_version_4(file, name, size)
    if head[126:] not in (b"IM", b"MI"):
        raise damaged(name, FORM)
    order, unpacked = "<" if head[126:] == b"IM" else ">", 0
    walker = _Walker(order, name)
    while tag := file.read(8):
        kind, length = struct.unpack(f"{order}II", tag)
        if length > size - file.tell():
            raise cut_short(name, f"{length} more bytes", str(size - file.tell()))
        body = file.read(length)
        if kind == _PACKED:
            unpacker = zlib.decompressobj()
            kind, length = struct.unpack(f"{order}II", unpacker.decompress(body, 8))
            check_unpacked(name, size, unpacked := unpacked + length)
            body = unpacker.decompress(unpacker.unconsumed_tail, length or 1)
        if kind != _MATRIX or len(body) != length:
            raise damaged(name, FORM)
        walker.check(memoryview(body), 0)
    return None


def _check_version_4(file: BinaryIO, name: str, size: int) -> None:
    """LabChart writes this version."""
    place = 0
    while place < size:
        file.seek(place)
        tag = file.read(20)
        order = "<" if 0 <= int.from_bytes(tag[:4], "little") < 1000 else ">"
        kind, rows, columns, is_complex, letters = struct.unpack(f"{order}5I", tag)
        if kind % 10 > 1 or is_complex > 1 or max(rows, columns) > size:
            raise damaged(name, FORM)
        place += 20 + letters + rows * columns * _OLD_WIDTHS[kind // 10 % 10] * (1 + is_complex)
    if place > size:
        raise cut_short(name, f"{place} bytes", str(size))


class _Walker:
    def __init__(self, order: str, name: str) -> None:
        self._order, self._name, self._items = order, name, 0

    def check(self, matrix: memoryview, depth: int) -> None:
        parts = self._parts(matrix)
        if not parts:
            return
        (flags,) = struct.unpack_from(f"{self._order}I", parts[0][1])
        form, kinds = flags & 0xFF, [kind for kind, _ in parts]
        is_sound = depth <= DEEPEST and len(parts[0][1]) == 8
        if form <= _LAST_NUMERIC:
            shape = struct.unpack(f"{self._order}{len(parts[1][1]) // 4}i", parts[1][1])
            count = math.prod(shape)
            is_sound &= min(shape) >= 0
            if form in (_CELL, _STRUCT, _OBJECT):
                self._items += count
                is_sound &= kinds.count(_MATRIX) == count * self._fields(form, parts)
            else:
                expected = (6 if form == _SPARSE else 4) + bool(flags & _COMPLEX and form != _TEXT)
                is_sound &= len(parts) == expected and _MATRIX not in kinds
                # Blank text may be stored without its blanks.
                is_sound &= form == _SPARSE or count <= max(len(parts[-1][1]), 1000)
        if not is_sound or self._items > MOST_ITEMS:
            raise damaged(self._name, FORM)
        for kind, part in parts:
            if kind == _MATRIX:
                self.check(part, depth + 1)

    def _fields(self, form: int, parts: list[tuple[int, memoryview]]) -> int:
        if form == _CELL:
            return 1
        (_, width), (_, names) = parts[3 + (form == _OBJECT) :][:2]
        return len(names) // int(struct.unpack(f"{self._order}I", width)[0] or 1)

    def _parts(self, matrix: memoryview) -> list[tuple[int, memoryview]]:
        parts: list[tuple[int, memoryview]] = []
        place = 0
        while place < len(matrix):
            kind, length = struct.unpack_from(f"{self._order}II", matrix, place)
            start, room = place + 8, len(matrix) - place - 8
            if kind >> 16:  # up to four bytes share their tag's eight
                kind, length, start, room = kind & 0xFFFF, kind >> 16, place + 4, 4
            if length > room or kind not in {*_PLAIN, _MATRIX} or len(parts) > MOST_ITEMS:
                raise damaged(self._name, FORM)
            parts.append((kind, matrix[start : start + length]))
            place = -(-(start + length) // 8) * 8
        return parts
