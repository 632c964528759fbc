"""How kernels are compiled and how their state is laid out.

All state lives in nested numpy records. Numba passes a record as one pointer, so a call from
Python costs the same however much state there is.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import ArrayLike

from rtsync.arrays import Floats
from rtsync.folders import check_writable
from rtsync.kernels.linking import linking_options

Record = Any  # one element of a structured array; kernels read its fields as attributes
Array = Any  # an array inside a kernel, often a field of a record
Function = TypeVar("Function", bound=Callable[..., Any])

_INTERNAL = {
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    **linking_options(),
}


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast("Function", numba.njit(**_INTERNAL)(function))


def reduction(function: Function) -> Function:
    """Compile a kernel that may reorder sums. It must see no NaN, and spans of a length that
    does not depend on how the signal was cut into chunks."""
    return cast("Function", numba.njit(fastmath=True, **_INTERNAL)(function))


def entry(function: Function) -> Function:
    """Compile a kernel that Python calls, with a `state_layout` array as first argument."""
    options = {"error_model": "numpy", "no_cfunc_wrapper": True}
    return cast("Function", numba.njit(cache=True, nogil=True, **options)(function))


def record(**fields: Any) -> np.dtype[np.void]:
    """Lay out a record. A field is a type, or a pair of a type and a shape."""
    return np.dtype(list(fields.items()), align=True)


def _source_digest() -> str:
    package = Path(__file__).parent.parent
    folders = ("kernels", "series", "methods", "coupling", "engine")
    sources = sorted(path for name in folders for path in (package / name).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


def _choose_cache() -> None:
    """Numba's own search for a writable folder hangs on Windows in a read-only install."""
    try:
        check_writable(Path(__file__).parent)
    except OSError:
        from platformdirs import user_cache_dir

        numba.config.CACHE_DIR = numba.config.CACHE_DIR or user_cache_dir("rtsync", False)


_DIGEST = _source_digest()
_choose_cache()


def state_layout(**fields: Any) -> np.dtype[np.void]:
    """Lay out the state of an entry.

    Numba's cache notices changes to the entry's own file only. A field named after all the
    engine's sources changes the signature whenever any kernel changes.
    """
    return record(**fields, **{f"source_{_DIGEST}": bool})


def assign(target: Record, **values: Any) -> None:
    """Set fields from Python."""
    for name, value in values.items():
        target[name] = value


def as_floats(values: ArrayLike) -> Floats:
    """Give the one array type that entries are compiled for."""
    array = np.ascontiguousarray(values, dtype=np.float64)
    return array if array.flags.writeable and array.flags.aligned else array.copy()
