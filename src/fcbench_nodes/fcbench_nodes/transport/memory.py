"""Giving memory back to the system."""

import ctypes
import gc


def release_freed_memory() -> None:
    """Building a block's equations takes tens of megabytes, which the C library would keep."""
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):  # glibc alone has it
        trim(0)
