"""Keeps the daemon's process small. It imports little, so that it can come before the rest."""

import ctypes
import platform
import sys
from importlib.util import find_spec

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_LARGE_BYTES = 512 * 1024
_OWN_HASHES = ("_md5", "_sha1", "_sha3", "_sha2" if sys.version_info >= (3, 12) else "_sha256")


def keep_small() -> None:
    """Set up the whole process. Call it before anything imports hashlib or asyncio."""
    _do_without_openssl()
    if glibc := _glibc():
        # Left alone, it keeps a pool for each thread, as large as that thread's peak.
        glibc.mallopt(_M_ARENA_MAX, 1)
        glibc.mallopt(_M_MMAP_THRESHOLD, _LARGE_BYTES)
        glibc.mallopt(_M_TRIM_THRESHOLD, 2 * _LARGE_BYTES)


def release_free_memory() -> None:
    """Give the system back what the allocator holds unused, in a millisecond or so."""
    if glibc := _glibc():
        glibc.malloc_trim(0)


def _do_without_openssl() -> None:
    """It takes 5 MB. A station speaks no TLS, and libzmq has its own library for CURVE."""
    # Some systems build Python without the hashes that hashlib would fall back on.
    if all(map(find_spec, _OWN_HASHES)):
        for name in ("_hashlib", "_ssl"):
            sys.modules.setdefault(name, None)  # type: ignore[arg-type]


def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
