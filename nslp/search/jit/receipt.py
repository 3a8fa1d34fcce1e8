"""A note of the files from which the kernels last loaded, which can be checked without importing numba.

A short search ends before numba has looked in its cache, and so would never learn that it must compile. The receipt is
only a hint: without one, a search waits for numba's word.
"""

import hashlib
import json
import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path


def holds(modules: Sequence[str]) -> bool:
    for place in _places(modules):
        with suppress(OSError, ValueError, TypeError):
            digest, files = json.loads(place.read_bytes())
            if digest == _digest(files):
                return True
    return False


def write(modules: Sequence[str], files: Iterable[Path]) -> None:
    names = sorted(map(str, files))
    for place in _places(modules):
        with suppress(OSError):
            text = json.dumps([_digest(names), names])
            place.parent.mkdir(parents=True, exist_ok=True)
            place.write_text(text, encoding="ascii")
            return


def _digest(files: Iterable[str]) -> str:
    return hashlib.sha256(b"\0".join(Path(file).read_bytes() for file in files)).hexdigest()


def _places(modules: Sequence[str]) -> list[Path]:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    name = hashlib.sha256(ascii((__file__, sys.prefix, sys.version, chosen, modules)).encode()).hexdigest()[:16]
    folders = [chosen or Path(__file__).with_name("__pycache__"), os.path.expanduser("~/.cache/nslp")]
    return [Path(folder, f"kernels-{name}.json") for folder in folders]
