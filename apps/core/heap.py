"""Keeps a web process from staying as large as its largest request. It does nothing without glibc."""

import ctypes
import gc

_libc = ctypes.CDLL(None)
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def configure() -> None:
    if mallopt := getattr(_libc, "mallopt", None):
        mallopt(_M_ARENA_MAX, 1)  # or each thread would have a heap of its own
        # Unless they are set, both rise with the largest block so far, and such blocks then stay in the heap.
        mallopt(_M_MMAP_THRESHOLD, 2**20)
        mallopt(_M_TRIM_THRESHOLD, 4 * 2**20)


def give_back() -> None:
    gc.collect()  # An error's traceback holds parts of a request's data in a cycle.
    if malloc_trim := getattr(_libc, "malloc_trim", None):
        malloc_trim(0)
