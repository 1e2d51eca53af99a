"""Numba's cache on disk, keyed on the source of the whole package.

A kernel is built from helpers, named tuples and constants in other files, but Numba
looks only at the kernel's own, and pip leaves the cache behind on an upgrade.
"""

import contextlib
import hashlib
from collections.abc import Iterator
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

from numba.core import caching


def _sources(folder: Traversable) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_file() and entry.name.endswith(".py"):
            yield entry.name.encode()
            yield entry.read_bytes()
        elif entry.is_dir() and entry.name not in ("tests", "__pycache__"):
            yield from _sources(entry)


# Taken on import, so that it describes what this process runs even after an upgrade.
_DIGEST = hashlib.sha256(b"\0".join(_sources(files("nx_khop")))).hexdigest()[:16]


class _NamedByDigest(caching.CompileResultCacheImpl):
    """Stale files are never opened: they may name classes that exist no longer."""

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{_DIGEST}.{super().get_filename_base(fullname, abiflags)}"


class KernelCache(caching.FunctionCache):
    """The cache of one kernel. It raises RuntimeError if no folder is writable."""

    _impl_class = _NamedByDigest

    def save_overload(self, sig: Any, data: Any) -> None:
        """Save a kernel, and delete those that were built from other source."""
        super().save_overload(sig, data)
        for file in Path(self.cache_path).glob("*.nb[ic]"):
            if not file.name.startswith(_DIGEST):
                with contextlib.suppress(OSError):
                    file.unlink()
