import pytest

from reachdb.engine.lookthrough import linear, radius


@pytest.fixture
def iterating(monkeypatch):
    """Treat every component that kernels leave as too large for factors or eigenvalues."""
    monkeypatch.setattr(linear, "DIRECT_SIZE", -1)
    monkeypatch.setattr(radius, "EIGENVALUE_SIZE", 0)
