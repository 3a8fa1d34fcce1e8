"""A program written against a release keeps working. `make breaking` does the same for the gRPC contract."""

import importlib
import importlib.util
import json
import re

import pytest

from tests.released.surface import SNAPSHOT, breaks, surface


def test_the_released_surface_is_still_there(server):
    if broken := breaks(json.loads(SNAPSHOT.read_text()), surface(server.address)):
        pytest.fail("\n".join(["Released programs would break:", *broken]), pytrace=False)


def test_the_compile_step_is_still_a_runnable_module():
    name = "nslp.search.compiled.priming"
    spec = importlib.util.find_spec(name)
    assert spec, f"`python -m {name}` is gone"
    # Running it would compile for half a minute.
    runs = re.search(r'^if __name__ == "__main__":', spec.loader.get_source(name), re.MULTILINE)
    assert runs, f"`python -m {name}` no longer runs anything"
    importlib.import_module(name)
