import itertools

import pytest

import reachdb
from reachdb.settings import settings
from support import graph_of

FILES = {
    "edges.csv": "from,to\n" + "".join(f"n{n},n{n + 1}\n# a comment\n" for n in range(400)),
    "edges.dot": "digraph {" + "".join(f"n{n} -> n{n + 1};\n" for n in range(400)) + "}",
}


@pytest.fixture
def heard():
    reports = []
    with reachdb.on_progress(lambda *report: reports.append(report)):
        yield reports


@pytest.mark.parametrize("name", FILES)
def test_a_load_tells_how_much_it_has_read(heard, tmp_path, monkeypatch, name):
    monkeypatch.setattr(settings, "bytes_between_reports", 500)
    (tmp_path / name).write_text(FILES[name])
    with reachdb.connect() as graph:
        graph.load(tmp_path / name)
    shares = [done / total for stage, done, total in heard if stage == "Reading lines"]
    assert shares[0] < 0.2 < 0.8 < shares[-1] <= 1
    assert ("Writing", 0, None) in heard


def test_a_load_counts_its_parts(heard, tmp_path):
    for n in range(3):
        (tmp_path / f"{n}.csv").write_text(f"from,to\n{n},9\n")
    with reachdb.connect() as graph:
        graph.load(tmp_path)
    assert [report[1:] for report in heard if report[0] == "Reading parts"] == [(0, 3), (1, 3), (2, 3)]


def test_only_a_count_within_the_block_is_heard(monkeypatch):
    monkeypatch.setattr(settings, "cycle_work_alone", 1)
    graph, reports = graph_of([(u, v, 1.0) for u, v in itertools.permutations(range(12), 2)]), []
    with reachdb.on_progress(lambda *report: reports.append(report)):
        expected = graph.count_cycles(3)
    assert any(stage == "Finding cycles" and done <= total for stage, done, total in reports)
    reports.clear()
    assert graph.count_cycles(3) == expected
    assert not reports


@pytest.mark.parametrize("replace", [False, True])
def test_a_callback_that_raises_at_any_report_undoes_the_load(diamond, replace):
    before = diamond.edges().to_pylist()
    for last in itertools.count():
        reports = itertools.count()

        def stop(*_, last=last, reports=reports):
            if next(reports) == last:
                raise TimeoutError

        try:
            with reachdb.on_progress(stop):
                diamond.load([("d", "e", 1.0)], replace=replace)
            break
        except TimeoutError:
            assert diamond.edges().to_pylist() == before
            assert len(diamond.sql("FROM edges")) == 4
    assert last > 2
    assert diamond.has_path("d", "e")


def test_a_callback_must_be_callable():
    with pytest.raises(reachdb.InputError, match="must be a function"), reachdb.on_progress(None):
        pass
