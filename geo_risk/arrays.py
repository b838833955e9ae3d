"""The arrays that models take and return, and two things that all of them do with those."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]


def sums_by(group: Indices, values: ArrayLike, groups: int) -> Floats:
    """Return the sum of the values in each group. `bincount` alone gives whole numbers when there are none."""
    return np.bincount(group, values, groups).astype(float, copy=False)


@cache
def compiled(loop: Callable[..., Any], finite: bool = False) -> Callable[..., Any]:
    """Return a function compiled by numba, which is slow to import and so waits until one is called."""
    from numba import njit

    # Full `fastmath` may reorder sums, and then two workers can differ in the last digit.
    options: dict[str, Any] = (
        {"fastmath": {"nnan", "ninf", "nsz"}, "nogil": True, "error_model": "numpy"} if finite else {}
    )
    try:
        return njit(cache=True, **options)(loop)
    except RuntimeError:
        # There is nowhere to write the cache.
        return njit(**options)(loop)


def kernel(loop: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a loop that meets no NaN or infinity, so that it can vectorise. It lets other threads run."""
    return compiled(loop, finite=True)
