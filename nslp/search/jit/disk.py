"""numba's disk cache, made to miss when it is stale or damaged.

numba alone looks only at the kernel's own file, raises on a truncated index, and runs whatever machine code it finds.
"""

# mypy: allow-untyped-calls

import ast
import hashlib
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba import _version
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

# Every file that has had a say in a cached kernel of this process.
FILES_USED = {Path(_version.__file__)}


def cache_for(function: Callable[..., Any]) -> Any:
    """A cache for this function, or None if no folder is writable."""
    try:
        found = FunctionCache(function)
    except RuntimeError:
        return None
    found._cache_file = _SealedFiles(found.cache_path, found._impl.filename_base, _stamp(function.__module__))
    return found


class _SealedFiles(IndexDataCacheFile):
    """Each entry has its key, and a digest of itself and its sources: numba may leave an old one under a new index."""

    def save(self, key: object, data: object) -> None:
        content = dumps((key, data))
        # A full disk costs the next process its time, and this one nothing.
        with suppress(OSError):
            super().save(key, (self._seal(content), content))

    def load(self, key: object) -> object:
        # Damaged bytes can make pickle raise anything.
        with suppress(Exception):
            seal, content = super().load(key)
            if seal == self._seal(content):
                saved_key, data = pickle.loads(content)
                return data if saved_key == key else None
        return None

    def _data_path(self, name: str) -> str:
        path: str = super()._data_path(name)
        FILES_USED.update(map(Path, (path, self._index_path)))
        return path

    def _load_index(self) -> dict[object, str]:
        try:
            return dict(super()._load_index())
        except Exception:
            return {}

    def _seal(self, content: bytes) -> bytes:
        return hashlib.sha256(self._source_stamp + self._version.encode() + content).digest()


def _stamp(module: str) -> bytes:
    """A digest of a module's source, and of all that it imports from its own package, however indirectly."""
    own = Path(sys.modules[module].__file__ or "")
    root, package = own.parents[module.count(".")], module.partition(".")[0]
    files = [own]
    for file in files:
        for name in _imports(file):
            path = root.joinpath(*name.split(".")).with_suffix(".py")
            if name.partition(".")[0] == package and path not in files and path.is_file():
                files.append(path)
    FILES_USED.update(files)
    return hashlib.sha256(b"\0".join(map(_source, files))).digest()


@cache
def _source(file: Path) -> bytes:
    return file.read_bytes()


def _imports(file: Path) -> Iterator[str]:
    """The names that may be modules. Kernels see only what is imported at the top of a file."""
    for node in ast.parse(_source(file)).body:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
