"""Tell what an input is, by its content before its name, and hand it to its reader."""

import os
import re
from collections.abc import Callable
from typing import Any

from reachdb.errors import option
from reachdb.ingest.batch import EdgeBatch
from reachdb.ingest.edges.assembly import to_edges
from reachdb.ingest.files import PARQUET_MAGIC, File, decode, is_file, open_file
from reachdb.ingest.formats import foreign
from reachdb.ingest.formats.adjacency import is_adjacency_list, read_adjacency
from reachdb.ingest.formats.delimited import read_delimited
from reachdb.ingest.formats.dot import DOT_START, read_dot
from reachdb.ingest.formats.excel import read_excel
from reachdb.ingest.formats.gml import GML_START, read_gml
from reachdb.ingest.formats.graphml import read_graphml
from reachdb.ingest.formats.json_rows import read_json
from reachdb.ingest.formats.numbered import DIMACS_HEADER, MTX_BANNER, read_dimacs, read_mtx
from reachdb.ingest.formats.objects import read_object
from reachdb.ingest.formats.pajek import PAJEK_START, read_pajek
from reachdb.ingest.formats.parquet import read_parquet
from reachdb.ingest.options import Destination, KeyType, ReadOptions
from reachdb.ingest.parts import is_in_parts, read_parts
from reachdb.ingest.raw import RawTable

_WORKBOOK_MAGICS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# Narrow enough to pass over keys such as <http://example.org/a>, [a] and {6F9619FF-8B86}.
_XML = re.compile(
    rb"\s*+<(\?xml|!--|!DOCTYPE|graphml|html|(gexf|gxl|graph|osm|svg|rdf:RDF)[\s>])", re.IGNORECASE
)
_JSON = re.compile(rb'\s*+(\{\s*+["}]|\[\s*([\[{"]|\]\s*$|-?\d+\s*,))')
_STARTS = {"pajek": PAJEK_START, "gml": GML_START, "dot": DOT_START}
_SUFFIXES = {".mtx": "mtx", ".gml": "gml", ".paj": "pajek", ".dot": "dot", ".gv": "dot"}


def read_edges(
    data: Any, options: ReadOptions, key_type: KeyType | None, destination: Destination | None = None
) -> EdgeBatch:
    """Read and check all edges of `data`, for a graph whose keys are of `key_type` if that is decided."""
    if not is_file(data):
        rows = read_object(data, options)
    elif isinstance(data, str | os.PathLike) and data != "-" and is_in_parts(os.fsdecode(data)):
        rows = read_parts(os.fsdecode(data), options, _read_file)
    else:
        rows = _read_file(open_file(data, options), options)
    return to_edges(rows, options, key_type, destination or Destination())


def _read_file(file: File, options: ReadOptions) -> RawTable:
    format = options.format or _binary_format(file)
    if format not in ("parquet", "xlsx"):
        if file.path:
            raise file.error("this is a Parquet file. Drop " + option("format", format) + ".")
        decode(file, options.encoding)
    if not file.data or file.data.isspace():
        raise file.error("the file is empty. Check what wrote it.")
    rows = _READERS[format or _text_format(file, options)](file, options)
    rows.from_file = True
    rows.notes += file.notes
    return rows


def _binary_format(file: File) -> str | None:
    if file.data.startswith(PARQUET_MAGIC):
        return "parquet"
    foreign.refuse_binary(file)
    return "xlsx" if file.data.startswith(_WORKBOOK_MAGICS) else None


def _text_format(file: File, options: ReadOptions) -> str:
    if MTX_BANNER.match(file.data):
        return "mtx"
    if DIMACS_HEADER.match(file.data) or file.suffix in (".gr", ".dimacs"):
        return "dimacs"
    if _XML.match(file.data) or file.suffix == ".graphml":
        return "graphml"
    if _JSON.match(file.data) or file.suffix in (".json", ".jsonl", ".ndjson"):
        return "json"
    head = foreign.first_statement(file)
    if found := next((format for format, start in _STARTS.items() if start.match(head)), None):
        return found
    foreign.refuse_text(file, options)
    return _SUFFIXES.get(file.suffix) or ("adjlist" if is_adjacency_list(file, options) else "csv")


def _read_adjacency(file: File, options: ReadOptions) -> RawTable:
    return (read_json if re.match(rb'\s*+\{\s*+"', file.data) else read_adjacency)(file, options)


_READERS: dict[str, Callable[[File, ReadOptions], RawTable]] = {
    "csv": read_delimited,
    "parquet": read_parquet,
    "json": read_json,
    "xlsx": read_excel,
    "graphml": read_graphml,
    "mtx": read_mtx,
    "dimacs": read_dimacs,
    "gml": read_gml,
    "pajek": read_pajek,
    "dot": read_dot,
    "adjlist": _read_adjacency,
}
