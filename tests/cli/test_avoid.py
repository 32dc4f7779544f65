"""`--avoid`, and several nodes at once."""

import pytest


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("descendants g.db b c", ["d"]),
        ("ancestors g.db b d --avoid a", ["c"]),
        ("has-path g.db a d --avoid b --avoid c", ["false"]),
        ("path g.db a d --avoid b", ["0,a,,0", "1,c,2,2", "2,d,2,4"]),
        ("path g.db --longest --avoid c", ["0,a,,0", "1,b,1,1", "2,d,1,2"]),
        ("distances g.db a b --avoid b", ["a,a,0", "a,c,2", "a,d,4"]),
        ("distances g.db a --target d --avoid b", ["a,d,4"]),
        ("count-paths g.db a d --avoid b", ["1"]),
        ("count-paths g.db a d --length 2 --avoid b", ["1"]),
        ("nearest g.db a d b c -k 2 --avoid b", ["c,2", "d,4"]),
    ],
)
def test_answers(store, rows, command, expected):
    store("a>b:1 a>c:2 b>d:1 c>d:2")
    assert rows(command) == expected


def test_an_unknown_node_is_refused(store, run):
    store("a>b")
    assert "'z' (avoid[0]) is not in the graph" in run("path g.db a b --avoid z", code=1).stderr
