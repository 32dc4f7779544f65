import openpyxl
import pytest

import reachdb
from released import recorded
from released.calls import CALLS
from released.ways_in import ask

ANSWERS = recorded("answers.json")


@pytest.mark.parametrize("call", CALLS, ids=str)
def test_a_call_is_answered_as_by_the_release(call, samples):
    assert call.answer(samples) == ANSWERS[str(call)]


def test_no_recorded_call_has_been_dropped():
    assert ANSWERS.keys() == set(map(str, CALLS))


def test_load_takes_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    for sheet, row in (book.active, ["a", "b"]), (book.create_sheet("later"), ["c", "d"]):
        sheet.append(["source", "target"])
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    with reachdb.connect() as graph:
        graph.load(tmp_path / "book.xlsx", sheet="later")
        assert (len(graph), graph.has_edge("c", "d")) == (2, True)


@pytest.mark.parametrize(
    ("view", "nodes", "option", "default", "other"),
    [
        ("graph", [], "max_nodes", 25, 3),
        ("path", ["a", "f"], "k", 1, 2),
        ("around", ["h"], "hops", 1, 2),
        ("around", ["h"], "direction", "both", "out"),
        ("around", ["h"], "direction", "both", "in"),
        ("look-through", ["c"], "amount", 1.0, 100),
        ("look-through", ["c", "f"], "stop_at", [], ["b"]),
        ("look-through", ["c"], "integrated", False, True),
        ("look_through", ["c"], "normalize", False, True),
        ("cycles", [], "max_length", 3, 2),
        ("cycles", [], "min_length", 1, 3),
        ("cycles", ["b"], "min_weight", None, 0.15),
    ],
)
def test_a_drawing_keeps_its_option(samples, view, nodes, option, default, other):
    """How a picture looks is not pinned."""
    graph = samples.graphs["cyclic"]
    required = {"max_length": 3} if view == "cycles" else {}
    usual, explicit, changed = (
        graph.draw(view, *nodes, **required | given) for given in ({}, {option: default}, {option: other})
    )
    assert explicit.to_dot() == usual.to_dot() != changed.to_dot()
    ticket = {"report": "draw", "arguments": {"view": view, "nodes": nodes, **required, option: other}}
    served = ask(samples.folder / "served-cyclic.duckdb", ticket)
    assert served.to_pylist() == [{"dot": changed.to_dot(), "mermaid": changed.to_mermaid()}]
