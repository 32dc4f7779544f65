"""DOT, Mermaid, SVG and PNG: keys stay text, files appear whole, and Graphviz may be missing."""

import re
import runpy
import shutil
import uuid
from xml.etree import ElementTree

import duckdb
import pytest
from click.testing import CliRunner

import reachdb
from reachdb import cli
from support import ROOT, graph_of, parse

needs_graphviz = pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")

AS_WRITTEN = [
    *("007", "=1+1", "node", "end", "n0", 'a"] n1 -> n2 ["', "<b>x</b>", '<img src="x"/>', "a]]>b[", "a|b"),
    *(
        r"\N \G \l \\",
        "&amp; &#65; &",
        "#35;",
        "`*a*` _b_",
        "1. a",
        "fa:fa-car $$x$$",
        "%%{init}%%",
        "Zoë 東京",
    ),
]
SHOWN_AS = {key: key for key in AS_WRITTEN} | {
    "a\n\x1b[2J": r"a\n\u001b[2J",
    " ": '" "',
    "\u202ea": r"\u202ea",
}


def texts_in(svg):
    return [element.text for element in ElementTree.fromstring(svg).iterfind(".//{*}text")]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def odd_keys():
    return graph_of([("<i>&", key, 0.5) for key in SHOWN_AS])


@needs_graphviz
@pytest.mark.parametrize("view", ["around", "look-through"])
def test_keys_stay_text_in_svg(odd_keys, view):
    svg = odd_keys.draw(view, "<i>&").to_svg()
    assert set(SHOWN_AS.values()) <= set(texts_in(svg))
    assert (svg.count('class="node"'), svg.count('class="edge"')) == (len(SHOWN_AS) + 1, len(SHOWN_AS))
    assert any("<i>&" in text and text != "<i>&" for text in texts_in(svg)), "the caption"


def test_keys_stay_text_in_mermaid(odd_keys):
    labels = re.findall(r'^  n\d+\("(.*)"\):::\w+$', odd_keys.draw().to_mermaid(), re.MULTILINE)
    assert all(re.fullmatch(r"([^\W_]|[ ,]|#\d+;)+", label) for label in labels)
    decoded = {re.sub(r"#(\d+);", lambda found: chr(int(found[1])), label) for label in labels}
    assert decoded == {"<i>&", *SHOWN_AS.values()}


def test_mermaid_has_the_edges_the_components_and_the_notes():
    text = graph_of("a>b:0.5 b>a:0.3 b>c:0.4 b>d:0.1").draw("look-through", "a", max_nodes=3).to_mermaid()
    assert re.findall(r"n(\d) -->\|\"(\d+)#37;\"\| n(\d)", text) == [
        ("0", "50", "1"),
        ("1", "30", "0"),
        ("1", "40", "2"),
    ]
    assert 'subgraph group0["component"]\n    n0\n    n1\n  end' in text
    assert "3 of 4 nodes" in text


def test_equal_edges_in_both_directions_are_one_arrow():
    drawing = graph_of("a>b:2 b>a:2 b>c:2 c>b:3 c>c:2").draw()
    assert re.findall(r"n(\d) (<?)-->.* n(\d)", drawing.to_mermaid()) == [
        ("0", "<", "1"),
        ("1", "", "2"),
        ("2", "", "1"),
        ("2", "", "2"),
    ]
    assert re.findall(r"(n\d -> n\d).*dir=both", drawing.to_dot()) == ["n0 -> n1"]


@needs_graphviz
def test_long_keys_are_shortened_and_a_cut_is_in_the_picture():
    graph = graph_of([("k" * 60_000 + "end", f"b{n}", n) for n in range(5)])
    texts = texts_in(graph.draw(max_nodes=2).to_svg())
    assert max(map(len, texts)) <= 80
    assert {"k" * 21 + "end", "Cut to the heaviest part: 2 of 6 nodes, 1 of 5 edges."} <= set(texts)


@needs_graphviz
def test_every_view_in_every_format(tmp_path):
    graph = graph_of("a>b:0.5 b>a:0.5 b>b:0.1 b>c:-0.2")
    drawings = [
        graph.draw(*view) for view in [(), ("path", "a", "c"), ("around", "b"), ("look_through", "a", "b")]
    ]
    drawings += [graph.draw("cycles", max_length=2), reachdb.connect().draw()]
    graph.close()
    for drawing in drawings:
        assert "svg" in drawing._repr_mimebundle_()["image/svg+xml"]
    for suffix, start in {"PNG": b"\x89PNG", "svg": b"<?xml", "dot": b"digraph", "mmd": b"flowchart"}.items():
        drawings[3].save(tmp_path / f"a.{suffix}")
        assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)


def test_uuid_keys():
    connection, (u, v) = duckdb.connect(), (uuid.UUID(int=n) for n in (1, 2))
    connection.execute(
        "CREATE TABLE edges AS FROM (VALUES ($1, $2, 0.5), ($2, $1, 0.5)) t(source, target, weight)", [u, v]
    )
    graph = reachdb.connect(connection)
    drawings = [graph.draw(*view) for view in [(), ("path", u, v), ("around", u), ("look-through", u, v)]]
    for drawing in [*drawings, graph.draw("cycles", u, max_length=2)]:
        assert "000000000002" in drawing.to_dot()


def test_without_graphviz(diamond, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    drawing, file = diamond.draw(), tmp_path / "a.svg"
    file.write_text("older")
    with pytest.raises(reachdb.ReachDBError, match="apt install graphviz"):
        drawing.save(file)
    assert file.read_text() == "older"
    assert drawing.to_mermaid() in drawing._repr_mimebundle_()["text/markdown"]


def test_a_failure_of_graphviz_is_passed_on(diamond, tmp_path, monkeypatch):
    (tmp_path / "dot").write_text("#!/bin/sh\necho out of ink >&2\nexit 1\n")
    (tmp_path / "dot").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(reachdb.ReachDBError, match="out of ink"):
        diamond.draw().to_png()


@pytest.mark.parametrize(("path", "message"), [("a.jpg", "No format goes with"), ("absent/a.dot", "absent")])
def test_a_path_that_cannot_be_written(diamond, path, message):
    with pytest.raises(reachdb.ReachDBError, match=message):
        diamond.draw().save(path)


@needs_graphviz
def test_the_picture_of_the_readme_is_up_to_date(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["draw_look_through.py", "new.svg"])
    runpy.run_path(str(ROOT / "examples" / "draw_look_through.py"))
    kept, new = (path.read_bytes() for path in (ROOT / "docs/images/look-through.svg", tmp_path / "new.svg"))
    assert sorted(texts_in(kept)) == sorted(texts_in(new))


@pytest.fixture
def draw():
    with reachdb.connect("g.db") as graph:
        graph.load(parse("1>2:0.5 2>1:0.5 2>3:0.5 1>3:0.5"))
    return lambda arguments: CliRunner().invoke(cli.reachdb, f"draw g.db {arguments}", catch_exceptions=False)


@pytest.mark.parametrize(
    ("flags", "arguments", "options"),
    [
        ("", [], {}),
        ("path 1 3 -k 2", ["path", 1, 3], {"k": 2}),
        ("around 3 --hops 0 --direction in", ["around", 3], {"hops": 0, "direction": "in"}),
        ("look-through 1 --amount 9 --stop-at 2", ["look-through", 1], {"amount": 9, "stop_at": [2]}),
        (
            "look-through 1 3 --integrated --normalize",
            ["look-through", 1, 3],
            {"integrated": True, "normalize": True},
        ),
        ("cycles 2 --max-length 3 --min-weight 0", ["cycles", 2], {"max_length": 3, "min_weight": 0}),
    ],
)
def test_the_command_draws_what_python_does(draw, flags, arguments, options):
    with reachdb.connect("g.db", read_only=True) as graph:
        drawing = graph.draw(*arguments, **options)
    assert draw(flags).stdout == drawing.to_dot()
    assert draw(f"{flags} --format mermaid").stdout == drawing.to_mermaid()


@needs_graphviz
def test_the_command_writes_a_file_and_tells_of_a_cut(draw, tmp_path):
    result = draw("--max-nodes 2 -o g.png")
    assert (result.stdout, (tmp_path / "g.png").read_bytes()[:4]) == ("", b"\x89PNG")
    assert "2 of 3 nodes" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("1 3", "no view '1'"),
        ("cycles", "needs --max-length"),
        ("path 1 3 --max-length 2", "no option --max-length"),
        ("-o g.jpg", "No format goes with"),
        ("-o g.db --format dot", "would overwrite the database"),
    ],
)
def test_the_command_names_mistakes(draw, arguments, message):
    result = draw(arguments)
    assert result.exit_code
    assert message in result.stderr
