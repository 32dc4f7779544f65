import pytest

from reachdb.settings import settings
from support import graph_of, streets


@pytest.fixture
def town():
    """A grid of 20 by 20 two-way streets, with its hierarchy."""
    with graph_of(streets(20)) as graph:
        assert graph.build_hierarchy()
        yield graph


@pytest.fixture
def eager(monkeypatch):
    """Let a small graph earn a hierarchy."""
    monkeypatch.setattr(settings, "least_work_for_hierarchy", 0)
    monkeypatch.setattr(settings, "cheap_search", 0)
