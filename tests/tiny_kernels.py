"""A package with one kernel that compiles in a moment, and that a test can hold in the compiler."""

import os
import subprocess
import sys
from pathlib import Path

from tests.service import PATIENCE, at_startup

_ROOT = Path(__file__).parent.parent
_FILES = {
    "__init__.py": "",
    "constant.py": "ANSWER = 1\n",
    "inner.py": """
from nslp.search.jit.compiler import step
from tiny.constant import ANSWER

@step
def inner():
    return ANSWER
""",
    "outer.py": """
import pathlib, sys, time
from nslp.search.jit.compiler import kernel
from tiny.inner import inner

@kernel
def answer():
    return inner()

def prime(_):
    here = pathlib.Path(__file__).parent
    while sys.argv[0].endswith("children.py") and (here / "hold").exists():
        time.sleep(0.02)
    answer()
    if answer.stats.cache_misses and not answer.stats.cache_hits and sys.argv[0].endswith("children.py"):
        with open(here / "compiled", "a") as log:
            log.write("x")
""",
}


class TinyKernels:
    """Under `env`, processes load this kernel: alone, or with `beside` as well as the product's own."""

    def __init__(self, folder, *, beside=False):
        self.folder = folder / "tiny"
        self.folder.mkdir()
        for name, text in _FILES.items():
            (self.folder / name).write_text(text)
        modules = "(*loader.KERNEL_MODULES, 'tiny.outer')" if beside else "('tiny.outer',)"
        self.env = at_startup(folder, f"from nslp.search.jit import loader\nloader.KERNEL_MODULES = {modules}\n")
        self.env["PYTHONDONTWRITEBYTECODE"] = "1"
        if not beside:
            self.env["NUMBA_CACHE_DIR"] = str(self.folder / "cache")
        self.hold = self.folder / "hold"

    def compiled(self):
        """How often a child process has compiled it."""
        log = self.folder / "compiled"
        return len(log.read_text()) if log.exists() else 0

    def start(self, code):
        command = [sys.executable, "-c", f"from nslp.search.jit import loader\n{code}"]
        pipe = subprocess.PIPE
        return subprocess.Popen(command, env=os.environ | self.env, cwd=_ROOT, stdout=pipe, stderr=pipe, text=True)

    def run(self, code):
        return self.start(code).communicate(timeout=PATIENCE)
