"""Compiled kernels on disk. Whatever is wrong with the cache costs only compile time.

Numba's own cache does not do. It looks only at a kernel's file, though helpers and
constants lie in others. It raises on a damaged file or a full disk, and it reads no
folder that it cannot write.
"""

import contextlib
import hashlib
import inspect
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, compiler, serialize
from numba.misc.appdirs import AppDirs

CHECKSUM_BYTES = hashlib.sha256().digest_size


def _sources(folder: Traversable) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_file() and entry.name.endswith(".py"):
            yield entry.name.encode()
            yield entry.read_bytes()
        elif entry.is_dir() and entry.name not in ("tests", "__pycache__"):
            yield from _sources(entry)


def _short_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


# Taken on import, so that it describes what this process runs even after an upgrade.
_DIGEST = _short_hash(b"\0".join(_sources(files("nx_khop"))))


def is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _read(file: Path) -> bytes | None:
    """The content, if it is whole. Damaged machine code would crash the process."""
    try:
        stored = file.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:CHECKSUM_BYTES], stored[CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def _write(file: Path, content: bytes) -> None:
    """Another process sees the whole file or none."""
    draft = file.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


class KernelCache(caching.NullCache):
    """One file for each kernel, in the first of Numba's folders that is writable.

    The folders before that one are read, too: another user may have filled them.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._source = Path(os.path.abspath(inspect.getfile(function)))
        self._name = f"{self._source.stem}.{function.__qualname__}"
        self.failure: OSError | None = None  # why the kernel could not be saved

    def _folders(self) -> Iterator[Path]:
        home = self._source.parent
        own = f"nx_khop_{_short_hash(os.fsencode(home))}"
        if chosen := numba.config.CACHE_DIR:  # type: ignore[attr-defined]
            yield Path(chosen, own)
        yield home / "__pycache__"
        yield Path(AppDirs(appname="numba", appauthor=False).user_cache_dir, own)

    def _file_name(self, signature: Any, codegen: Any) -> str:
        versions = numba.__version__, llvmlite.__version__, sys.implementation.cache_tag
        key = str(signature), codegen.magic_tuple(), versions
        return f"{_DIGEST}.{self._name}.{_short_hash(repr(key).encode())}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = self._file_name(signature, context.codegen())
        for folder in self._folders():
            if content := _read(folder / name):
                return compiler.CompileResult._rebuild(context, *pickle.loads(content))
            if is_writable(folder):
                break
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Save a kernel, and delete those that were built from other source."""
        folder = next(filter(is_writable, self._folders()), None)
        if folder is None:
            self.failure = PermissionError("no cache folder is writable")
            return
        for stale in folder.glob("*.nb[ic]"):
            if not stale.name.startswith(_DIGEST):
                with contextlib.suppress(OSError):
                    stale.unlink()
        name = self._file_name(signature, compiled.codegen)
        try:
            _write(folder / name, serialize.dumps(compiled._reduce()))
        except OSError as failure:
            self.failure = failure
