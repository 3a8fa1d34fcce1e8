"""How kernels are compiled, and the random numbers that they share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from nslp.search.jit.disk import cache_for

Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])

# Inside a kernel int() keeps a narrow type. Unsigned indices skip the test for counting from the end.
wide = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint64)
lowest_bit = cast(Callable[[Any], int], trailing_zeros)

# Kernels allocate nothing, so they can go without reference counts, which cost more than the moves themselves.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def step(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, numba.njit(forceinline=True, **_INNER)(function))


def routine(function: F) -> F:
    """Like `step`, for a function too long to copy into each caller."""
    return cast(F, numba.njit(**_INNER)(function))


def kernel(function: F) -> F:
    """Compile a function that Python calls, off the GIL, and cached on disk if any cache folder is writable."""
    compiled = numba.njit(**_OPTIONS)(function)
    if cache := cache_for(function):
        compiled._cache = cache
    return cast(F, compiled)


@step
def random_bits(state: Array) -> int:
    """The next 31 bits of a 64-bit linear congruential generator."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return wide(state[0] >> 33) & 0x7FFFFFFF


@step
def below(state: Array, count: int) -> int:
    return (random_bits(state) * count) >> 31


@step
def exponential(state: Array) -> float:
    return float(-np.log((random_bits(state) + 0.5) / 2147483648.0))
