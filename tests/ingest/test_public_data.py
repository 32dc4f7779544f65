"""Every public file that holds edges loads as it is, and gives the figures known for it."""

import csv
import doctest
import gzip
import re
import shlex
import shutil

import pytest
from click.testing import CliRunner

import reachdb
from reachdb import cli
from reachdb.cli.output import Output
from support import ROOT, public_data

CURRENT_PARTS = "column1 IS NOT NULL AND column4 IS NULL"
HOLDINGS = {"target": "Ticker", "scale": 0.01}


def cells_of(path):
    """The lines of a file, split by means that share nothing with the readers."""
    text = (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()
    if ".csv" in path.suffixes and "\t" not in text[:100]:
        return list(csv.reader(text.splitlines()))
    delimiter = next((mark for mark in "\t," if mark in text[-30:]), None)
    return [line.split(delimiter) for line in text.splitlines() if line[0] not in "#%cp"]


@pytest.mark.parametrize(
    ("name", "header_lines"),
    [
        ("firefox-callgraph.csv.gz", 1),
        ("arxiv-citations.csv.gz", 1),
        ("wiki-Vote.txt", 0),
        ("soc-sign-bitcoinotc.csv", 0),
        ("west0067.mtx", 1),
        ("ldbc/example-directed.e", 0),
        ("uk-io-2010/coefficients.csv", 1),
        ("uk-io-2010/leontief.csv", 1),
        ("sgx-stakes.csv", 1),
        ("codecraft/std-edges.txt", 0),
        ("codecraft/3738-edges.txt", 0),
        ("codecraft/77409-edges.txt", 0),
        ("amlsim-transactions.csv.gz", 1),
    ],
)
def test_every_cell_arrives_without_options(read, name, header_lines):
    path = public_data(name)
    expected = [(u, v, float(more[0]) if more else 1) for u, v, *more in cells_of(path)[header_lines:]]
    assert [(str(u), str(v), w) for u, v, w in read(path).edges] == expected


@pytest.mark.parametrize(
    ("name", "nodes", "edges"),
    [("uniprot.csv.gz", 1_595_443, 1_595_442), ("USA-road-d.NY.gr.gz", 264_346, 733_846)],
)
def test_the_large_files_have_their_published_size(name, nodes, edges):
    with reachdb.connect() as graph:
        graph.load(public_data(name), lazy=True)
        assert (len(graph), graph.stats()["edges"]) == (nodes, edges)


def test_a_bill_of_materials_without_a_header():
    with reachdb.connect() as graph:
        graph.load(public_data("BillOfMaterials.csv"), 1, 2, 7, where=CURRENT_PARTS)
        assert len(graph.descendants(749)) == 74
        assert graph.look_through(749)[2] == 100


@pytest.mark.parametrize("fund", ["SSAC", "NDIA"])
def test_a_fund_export_as_downloaded(read, fund):
    path = public_data(f"{fund}_holdings.csv")
    expected = [(fund, cells[0], float(cells[5]) / 100) for cells in cells_of(path)[3:] if len(cells) == 12]
    assert read(path, fixed_source=fund, **HOLDINGS).edges == expected
    assert len(expected) == 173 or fund != "NDIA"


def test_what_one_fund_holds_through_another():
    with reachdb.connect() as graph:
        for fund in ("SSAC", "NDIA"):
            graph.load(public_data(f"{fund}_holdings.csv"), fixed_source=fund, **HOLDINGS)
        assert sum(graph.look_through("NDIA").values()) == pytest.approx(1.0002)
        assert graph.look_through("SSAC", via="NDIA")["HDFCBANK"] == pytest.approx(0.0011319, rel=1e-12)


def test_the_commands_of_the_manual_on_the_fund_exports(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("SSAC_holdings.csv", "NDIA_holdings.csv"):
        shutil.copy(public_data(name), name)
    monkeypatch.setattr(Output, "_on_terminal", True)
    (script,) = re.findall(r"```console\n(.*?)```", (ROOT / "docs" / "loading.md").read_text(), re.DOTALL)
    assert "0.11319" in script
    for example in script.split("$ reachdb ")[1:]:
        arguments, _, shown = example.partition("\n")
        printed = CliRunner().invoke(cli.reachdb, shlex.split(arguments)).output
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed
