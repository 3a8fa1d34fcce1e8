import pytest

from tests.service import shared_server


@pytest.fixture
def server():
    return shared_server()
