"""Know the formats that are not read, since the lines of most would pass for the rows of an edge list."""

import re

from reachdb.errors import option
from reachdb.ingest.files import File
from reachdb.ingest.options import ReadOptions

HEAD_BYTES = 2**16
_BINARY = {
    "a SQLite database": rb"SQLite format 3\0",
    "a DuckDB database": rb"(?s).{8}DUCK.{0,4}\0",
    "a tar archive": rb"(?s).{257}ustar(\0|  \0)",
    "an Arrow file": rb"ARROW1\0",
    "a PDF document": rb"%PDF-\d",
}
_TEXT = {
    "a UCINET DL file": rb"(?i)dl[\s,]+n[rc]?\s*=?\s*\d",
    "a VNA file": rb"(?i)\*(node|tie) data\b",
    "a Network Workbench file": rb"(?i)\*nodes\b[ \t\d]*[\r\n]",
    "a GDF file": rb"(?i)(node|edge)def>",
    "a LEDA file": rb"LEDA\.GRAPH",
    "a Tulip file": rb'\(tlp "',
    "a Mermaid diagram": rb"(```mermaid\s+)?(graph|flowchart) (TD|TB|BT|LR|RL)[ \t;]*[\r\n]",
    "a PlantUML diagram": rb"@startuml\b",
    "an RDF file in Turtle": rb"(?i)@?prefix [\w-]*: +<|@base <",
    "an OBO ontology": rb"format-version: \d",
    "a SteinLib file": rb"(?i)33D32945 |SECTION (Comment|Graph)\s",
    "a TSPLIB file": rb"(?s)NAME ?:.*\n(NODE_COORD|EDGE_WEIGHT|EDGE_DATA)_SECTION",
    "a SQL script": rb"(?i)(--[^\n]*+\s*+)*+"
    rb"(create table [^\n,]*\(|insert into [^\n]*\bvalues\b|pragma \w+=|begin transaction;)",
    "a YAML document": rb"(---\s+)?(nodes|edges|links|graph):[ \t]*\r?\n\s*(- |\w+:)",
}
# These are tables too, but their first two columns are not the ends.
_TABLES = {
    "an RDF file of triples": rb'(<[^\s>]+>|_:\w+)[ \t]+<[^\s>]+>[ \t]+[<"_][^\n]*\.[ \t]*(\r?\n|$)',
    "a TNTP file": rb"<NUMBER OF (ZONES|NODES)>",
}
_SUFFIXES = {
    ".gexf": "a GEXF file",
    ".tgf": "a TGF file",
    ".lgl": "an LGL file",
    ".metis": "a METIS file",
    ".g6": "a graph6 file",
}
_COMMENTS = re.compile(rb"(?:\s++|(?:[#%]|//)[^\r\n]*+|/\*(?s:.*?)\*/)*+")
_LABELLED_NODES = re.compile(rb"(?:\d++(?: [^\d\s][^\r\n]*+)?\r?\n)++#\r?\n\d+ \d+")


def first_statement(file: File) -> bytes:
    """The start of the text below any comments."""
    comments = _COMMENTS.match(file.data)
    assert comments is not None
    return file.data[comments.end() : comments.end() + HEAD_BYTES]


def refuse_binary(file: File) -> None:
    for name, magic in _BINARY.items():
        if re.match(magic, file.data):
            raise file.error(f"this is not text but {name}. Take the edges out of it, as CSV or Parquet.")


def refuse_text(file: File, options: ReadOptions) -> None:
    head = first_statement(file)
    if name := next((name for name, start in _TEXT.items() if re.match(start, head)), None) or (
        _SUFFIXES[".tgf"] if _LABELLED_NODES.match(head) else _SUFFIXES.get(file.suffix)
    ):
        raise file.error(f"this is {name}, which cannot be loaded. Export the graph as CSV or GraphML.")
    name = next((name for name, start in _TABLES.items() if re.match(start, head)), None)
    if (name or file.suffix == ".sif") and options.target is None:
        raise file.error(
            f"this is {name or 'a SIF file'}, whose first two cells need not be the ends of an edge. Pass "
            + (option("source") + " and " + option("target") + ".")
        )
