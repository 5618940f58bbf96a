"""Give freed memory back to the system, which the allocators otherwise keep for this process."""

import ctypes
import sys


def release_freed_memory() -> None:
    import pyarrow as pa

    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):  # glibc alone
        trim(0)
