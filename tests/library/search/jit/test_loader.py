"""The cache and the loader, on a kernel that compiles in a moment."""

import importlib
import sys

import pytest
from numba.core import config

from tests.service import PATIENCE
from tests.tiny_kernels import TinyKernels

ANSWER = "assert loader.load()\nfrom tiny.outer import answer\nprint(answer())"


@pytest.fixture
def tiny(tmp_path):
    return TinyKernels(tmp_path)


@pytest.fixture
def afresh(tiny, monkeypatch):
    """Imports the kernel as a new process would, and gives its answer and whether that came from the cache."""
    from nslp.search.jit import disk

    monkeypatch.syspath_prepend(tiny.folder.parent)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(config, "CACHE_DIR", "")

    def run():
        disk._source.cache_clear()
        answer = importlib.import_module("tiny.outer").answer
        result = answer(), bool(answer.stats.cache_hits)
        for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
            del sys.modules[name]
        return result

    return run


def test_a_change_two_imports_away_is_compiled_afresh(tiny, afresh):
    assert [afresh(), afresh()] == [(1, False), (1, True)]
    (old,) = tiny.folder.rglob("*.nbc")
    stale = old.read_bytes()
    (tiny.folder / "constant.py").write_text("ANSWER = 2\n")
    assert [afresh(), afresh()] == [(2, False), (2, True)]
    # As if a process had been killed between writing the index and the code.
    old.write_bytes(stale)
    assert afresh() == (2, False)


def flip_a_bit(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_cache_is_rebuilt(tiny, afresh, ending):
    afresh()
    damages = [lambda _: b"", lambda data: data[: len(data) // 2], lambda data: data[::-1]]
    for damage in damages + [flip_a_bit] * (ending == "nbc"):
        (file,) = tiny.folder.rglob(f"*.{ending}")
        file.write_bytes(damage(file.read_bytes()))
        assert [afresh(), afresh()] == [(1, False), (1, True)]


def test_two_processes_at_once_compile_once_and_leave_a_receipt(tiny):
    both = [tiny.start(ANSWER), tiny.start(ANSWER)]
    assert [process.communicate(timeout=PATIENCE) for process in both] == [("1\n", "")] * 2
    assert tiny.compiled() == 1
    # A search can tell that the cache is whole, and then that it is not, without waiting for numba.
    code = "from nslp.search.jit import receipt\nprint(receipt.holds(loader.KERNEL_MODULES))"
    assert tiny.run(code)[0] == "True\n"
    for file in (next(tiny.folder.rglob("*.nbi")), tiny.folder / "constant.py"):
        whole = file.read_bytes()
        file.write_bytes(b"")
        assert tiny.run(code)[0] == "False\n"
        file.write_bytes(whole)


def test_with_no_writable_folder_the_process_compiles_for_itself_and_names_the_remedy(tiny):
    (tiny.folder / "__pycache__").touch()
    tiny.env |= dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], str(tiny.folder / "__pycache__"))
    out, err = tiny.run(ANSWER)
    assert (out, tiny.compiled()) == ("1\n", 0)
    assert "set NUMBA_CACHE_DIR" in err
    assert "Traceback" not in err


def test_a_process_forked_while_the_kernels_load_gets_them(tiny):
    code = """
import os, sys, time
loader.request()
while "numba" not in sys.modules:
    time.sleep(0.001)
if not os.fork():
    print(loader.load(), flush=True)
    os._exit(0)
os.wait()
print(loader.load())
"""
    assert tiny.run(code)[0] == "True\nTrue\n"
