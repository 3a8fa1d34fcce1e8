import os

import pytest

from tests.service import shared_server

# Parallel workers get this from the terminal library, and the command would wrap its output to it.
os.environ.pop("COLUMNS", None)


def pytest_collection_modifyitems(items):
    """The test that only waits for half a minute goes first, so that the others run meanwhile."""
    items.sort(key=lambda item: "test_keepalive" not in item.nodeid)


@pytest.fixture
def server():
    return shared_server()
