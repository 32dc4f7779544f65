from importlib.metadata import entry_points

import pytest

from released import recorded
from released.surface import breaks, describe

RELEASED = recorded("surface.json")
U, V = (["u", "POSITIONAL_OR_KEYWORD", "required"], ["v", "POSITIONAL_OR_KEYWORD", "required"])
WEIGHTED = ["weighted", "KEYWORD_ONLY", "True"]


def test_every_released_name_parameter_and_flag_is_kept(tmp_path):
    assert breaks(RELEASED, describe(tmp_path)) == []


def test_the_command_has_its_entry_point():
    (script,) = entry_points(group="console_scripts", name="reachdb")
    assert callable(script.load())


def changed(name, **facts):
    return RELEASED | {name: RELEASED.get(name, {}) | facts}


@pytest.mark.parametrize(
    "now",
    [
        {name: facts for name, facts in RELEASED.items() if name != "NodeSet.to_arrow"},
        changed("Graph.distance", parameters=[V, U, WEIGHTED]),
        changed("Graph.distance", parameters=[U, V]),
        changed("Graph.distance", parameters=[U, V, ["weighted", "KEYWORD_ONLY", "False"]]),
        changed("Graph.distance", parameters=[U, V, WEIGHTED, ["avoid", "KEYWORD_ONLY", "required"]]),
        changed("Graph.distance", parameters=[U, V, ["avoid", "POSITIONAL_OR_KEYWORD", "None"], WEIGHTED]),
        changed("Graph.connection", callable=True),
        changed("InputError", bases=["Exception", "ReachDBError"]),
        changed("reachdb path", demands=["argument 1", "--hops"]),
        changed("reachdb path --format", choices=["csv"]),
        changed("reachdb path -k", range=[2, None]),
        changed("reachdb serve --timeout", default=30.0),
        changed("reachdb look-through --stop-at", repeats=False),
    ],
)
def test_the_guard_notices_a_removal_or_a_change(now):
    assert len(breaks(RELEASED, now)) == 1


@pytest.mark.parametrize(
    "now",
    [
        changed("Graph.something_new", callable=True),
        changed("Graph.distance", parameters=[U, V, ["avoid", "KEYWORD_ONLY", "None"], WEIGHTED]),
        changed("Graph", bases=["View", "object"]),
        changed("reachdb load --key-type", choices=["integer", "text", "uuid"]),
        changed("reachdb sql --table", repeats=True),
    ],
)
def test_the_guard_allows_an_addition(now):
    assert breaks(RELEASED, now) == []
