"""The decorators that compile the hot loops with Numba, and the array types.

A kernel is a plain loop that allocates nothing, releases the GIL, and is cached on
disk. It uses no ``fastmath``, since infinity is a value here and sums prove bounds.
"""

import gc
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import extending
from numpy.typing import NDArray

from nx_khop.arrays.signals import interrupts_deferred

Floats = NDArray[np.float64]
Ints = NDArray[Any]  # int32 for nodes and terminals, int64 for positions in arrays
Flags = NDArray[np.bool_]

# Casts that keep a kernel's integers at one width, so that it is compiled only once.
int32 = cast(Callable[[Any], int], np.int32)
int64 = cast(Callable[[Any], int], np.int64)

# The cast for an index in the hottest loops: Numba tests each signed one for its sign.
index = cast(Callable[[Any], int], np.uint32)

# An intrinsic is called without its first argument, which its own type does not say.
intrinsic: Callable[..., Any] = extending.intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing: their callers do. That lets Numba drop reference counts
# (`_nrt`), which otherwise dominate both compilation and calls between kernels.
_njit: Callable[..., Any] = numba.njit
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}

# Every kernel of the package.
KERNELS: list[Any] = []


# Numba's cache looks only at a kernel's own file, but helpers and constants lie in
# others. So each kernel's name in the cache includes this digest of all our source.
_PACKAGE = Path(__file__).parents[1]
_FILES = sorted(
    p for p in _PACKAGE.rglob("*.py") if _PACKAGE / "tests" not in p.parents
)
_DIGEST = hashlib.sha256(b"".join(map(Path.read_bytes, _FILES))).hexdigest()[:12]


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Pause the collector, which would walk all objects again as many more come."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


def kernel(function: Function) -> Function:
    """Compile a loop that Python calls, and cache it if some folder is writable."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    function.__qualname__ += f"_{_DIGEST}"
    try:
        dispatcher = _njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        dispatcher = _njit(**_OPTIONS)(function)
    quick = without_garbage_collection()(dispatcher.compile)
    dispatcher.compile = interrupts_deferred()(quick)
    KERNELS.append(dispatcher)
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call; it is cached as a part of them."""
    options = {"no_cpython_wrapper": True, "forceinline": True, **_OPTIONS}
    return cast(Function, _njit(**options)(function))
