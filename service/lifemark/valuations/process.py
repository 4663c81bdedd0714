"""What a process does once, before it values anything."""

import gc

import numpy as np
from threadpoolctl import threadpool_limits

import lifemark.valuations.kinds  # noqa: F401  loads the kernels, so that no request waits for the compiler


def prepare() -> None:
    threadpool_limits(1)  # BLAS would compete with our own threads
    gc.freeze()  # the collector need not walk the libraries' objects again and again
    # Having freed a block this large, glibc keeps a chunk's arrays for reuse and stops faulting them in afresh.
    np.empty(2**24, dtype=np.uint8)
