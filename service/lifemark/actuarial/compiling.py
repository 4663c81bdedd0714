"""How kernels are compiled, and the records that they read.

Kernels are serial and release the GIL: `parallel=True` would kill a forked worker. Their signatures are explicit, so
that they compile when they are imported and never during a request.
"""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Records = NDArray[np.void]

# numba's cache does not notice a change here: after one, touch the files that hold kernels.
POINT = np.dtype(
    [(name, np.int64) for name in ("life", "months_in_force", "end", "certain_months", "premium_every")]
    + [(name, np.float64) for name in ("policies", "face", "premium", "fund", "loan_share")]
)
"""A model point, with amounts in total. `life` is its row of rates, and `end` the months until it is gone."""

RATES = np.dtype([(name, np.float64) for name in ("death", "stay", "commission", "coi", "charge", "face")])
"""By life and policy year; `death`, `stay` and `coi` are for one month."""

_TYPES = {
    "points": numba.from_dtype(POINT)[::1],
    "rates": numba.from_dtype(RATES)[:, ::1],
    "int": numba.int64,
    "float": numba.float64,
    **{f"{dimensions}d": numba.types.Array(numba.float64, dimensions, "C") for dimensions in (1, 2, 3)},
}
_Function = TypeVar("_Function", bound=Callable[..., None])


def _private_cache() -> str:
    """For a read-only install with no home folder. Cached code is run, so nobody else may be able to write there."""
    folder = Path(tempfile.gettempdir(), f"lifemark-kernels-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if (found := folder.lstat()).st_uid != os.getuid() or found.st_mode & 0o077:
        raise PermissionError(folder)
    return str(folder)


def kernel(signature: str) -> Callable[[_Function], _Function]:
    def compile_now(function: _Function) -> _Function:
        def jit(cache: bool) -> Any:
            types = numba.void(*(_TYPES[name] for name in signature.split()))
            return numba.njit(types, nogil=True, cache=cache, error_model="numpy", fastmath={"contract"})(function)

        try:
            return cast(_Function, jit(True))
        except (RuntimeError, OSError):  # none of numba's own cache folders is writable
            try:
                numba.config.CACHE_DIR = _private_cache()  # type: ignore[attr-defined]
                return cast(_Function, jit(True))
            except (RuntimeError, OSError):
                return cast(_Function, jit(False))

    return compile_now
