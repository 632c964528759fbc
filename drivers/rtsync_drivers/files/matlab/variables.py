"""A MATLAB file's variables as arrays, texts, lists and dicts, whatever its version.

Objects and function handles are left out, and nothing in a file is run.
"""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from rtsync.errors import InputError
from rtsync.tables.decoding import mended
from rtsync_drivers.files.matlab.elements import DEEPEST, FORM, MOST_ITEMS, check_elements
from rtsync_drivers.files.recording import check_unpacked, damaged, reading

_HDF5, _HDF5_AT = b"\x89HDF", 512
_CODECS = {b"IM": "utf-16-le", b"MI": "utf-16-be"}


def read_variables(path: Path, name: str) -> dict[str, Any]:
    with path.open("rb") as file, reading(name, FORM), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        head = file.read(_HDF5_AT + len(_HDF5))
        if head[_HDF5_AT:] == _HDF5:
            import h5py

            with h5py.File(path, "r", locking=False) as root:
                return dict(_Hdf5Reader(name, path.stat().st_size).read(root, 0))
        from scipy.io import loadmat

        check_elements(file, name)
        # Left to itself, scipy keeps only one byte of each letter.
        codec = None if 0 in head[:4] else _CODECS.get(head[126:128])
        options: dict[str, Any] = {"uint16_codec": codec} if codec else {}
        found = loadmat(str(path), appendmat=False, **options)
        return {key: _plain(x) for key, x in found.items() if not key.startswith("__")}


def _plain(value: Any) -> Any:
    if type(value) is not np.ndarray:
        return None
    if value.dtype.names:
        return _one([{key: _plain(x[key]) for key in value.dtype.names} for x in value.ravel()])
    if value.dtype.kind == "U":
        return _one([mended(text).strip(" \0") for text in value.ravel().tolist()] or [""])
    return [_plain(x) for x in value.ravel("F")] if value.dtype.kind == "O" else value


def _one(items: list[Any]) -> Any:
    return items[0] if len(items) == 1 else items


class _Hdf5Reader:
    """Version 7.3. Arrays are stored transposed, and cells refer to their items."""

    def __init__(self, name: str, size: int) -> None:
        self._name, self._size = name, size
        self._bytes = self._items = 0

    def read(self, node: Any, depth: int) -> Any:
        import h5py

        self._items += 1
        if depth > DEEPEST or self._items > MOST_ITEMS:
            raise damaged(self._name, FORM)
        if "MATLAB_object_decode" in node.attrs or "MATLAB_sparse" in node.attrs:
            return None
        if isinstance(node, h5py.Group):
            # A link of another kind could lead to any file.
            keys = [k for k in node if isinstance(node.get(k, getlink=True), h5py.HardLink)]
            fields = {k: self.read(node[k], depth + 1) for k in keys if not k.startswith("#")}
            is_array = depth and fields and not any("MATLAB_class" in node[k].attrs for k in fields)
            if is_array and all(isinstance(items, list) for items in fields.values()):
                rows = zip(*fields.values(), strict=True)
                return [dict(zip(fields, row, strict=True)) for row in rows]
            return fields
        return self._dataset(node, depth) if isinstance(node, h5py.Dataset) else None

    def _dataset(self, node: Any, depth: int) -> Any:
        import h5py

        kind = node.attrs.get("MATLAB_class", b"")
        is_text = kind in (b"char", "char")
        if node.attrs.get("MATLAB_empty") or not node.size:
            return "" if is_text else np.empty((0, 0))
        if node.external or node.is_virtual:
            raise InputError(f"{self._name} keeps its samples in other files. Save it whole.")
        is_cell = h5py.check_ref_dtype(node.dtype) is h5py.Reference
        if not is_cell and node.dtype.kind not in "biuf":
            return None
        # A chunk is unpacked whole, however little of it is used.
        self._bytes += max(node.size, np.prod(node.chunks or 0, dtype=object)) * node.dtype.itemsize
        check_unpacked(self._name, self._size, self._bytes)
        if is_cell:
            if node.size > MOST_ITEMS:
                raise damaged(self._name, FORM)
            return [self.read(node.file[item], depth + 1) for item in np.ravel(node[()])]
        values = np.asarray(node[()]).T
        if not is_text:
            return values
        rows = (row.astype("<u2").tobytes() for row in np.atleast_2d(values))
        return _one([row.decode("utf-16-le", "replace").strip(" \0") for row in rows])
