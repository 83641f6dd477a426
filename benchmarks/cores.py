"""Gives a measurement a known number of cores."""

import contextlib
import os

from threadpoolctl import threadpool_limits

from fts_engine.engine.backends import thread_count

ALL_CORES = thread_count()


@contextlib.contextmanager
def cores(count):
    """Limit this package, BLAS and OpenMP alike."""
    os.environ["FTS_NUM_THREADS"] = str(count)
    try:
        with threadpool_limits(count):
            yield
    finally:
        os.environ["FTS_NUM_THREADS"] = str(ALL_CORES)
