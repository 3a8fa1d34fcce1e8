import os

import pytest

from tests.service import shared_server

# Parallel workers get this from the terminal library, and the command would wrap its output to it.
os.environ.pop("COLUMNS", None)


@pytest.fixture
def server():
    return shared_server()
