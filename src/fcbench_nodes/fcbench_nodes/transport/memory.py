"""Gives freed memory back to the operating system."""

import ctypes
import gc


def release_freed_memory() -> None:
    """Releases the tens of megabytes that the C library would keep after a block is built."""
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):  # glibc alone has it
        trim(0)
