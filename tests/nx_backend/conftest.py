import pytest

from support import needs_backend


@pytest.fixture(autouse=True)
def installed():
    needs_backend()
