"""Read GML, as networkx, igraph, Gephi and yEd write it: nested lists of keys and values."""

import html
import re
from typing import Any

from reachdb.ingest.files import File
from reachdb.ingest.formats.edge_list import EdgeList, keys_of
from reachdb.ingest.formats.tokens import END, Tokens
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable
from reachdb.text import quoted

GML_START = re.compile(
    rb'(?:(?!graph\b)\w++\s++(?:"[^"]*+"|[\d.]++)\s++){0,20}graph\s*+\[\s*+(\w++[\s\["]|\]|#)', re.IGNORECASE
)
_TOKEN = re.compile(r'(?:\s++|#[^\r\n]*+)*+(?:"(?P<string>[^"]*+)"|(?P<word>[^\s\[\]"]++)|(?P<mark>.)|\Z)')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_ENTITY = re.compile(r"&#?\w{1,30};")

Items = list[tuple[int, dict[str, Any]]]  # each with its line


class _Document:
    """The parts of a file that make the graph. Lists within a node or an edge, such as graphics, are left out."""

    def __init__(self, tokens: Tokens) -> None:
        self.graph: dict[str, Any] | None = None
        self.items: dict[str, Items] = {"node": [], "edge": []}
        self.texts: set[str] = set()
        self._tokens = tokens
        self._open: list[dict[str, Any] | None] = [None]
        while tokens.kind != END or len(self._open) > 1:
            if len(self._open) > 1 and tokens.skip("]"):
                self._open.pop()
            else:
                self._read_pair()

    def _read_pair(self) -> None:
        tokens, own = self._tokens, self._open[-1]
        if tokens.kind != "word" or not _KEY.fullmatch(tokens.text):
            tokens.expected('a key or "]"' if len(self._open) > 1 else "a key")
        key = tokens.take()
        if tokens.kind == "mark" and tokens.text == "[":
            self._open.append(self._list_named(key.lower()))
        elif tokens.kind not in ("string", "word"):
            tokens.expected(f"the value of {quoted(key)}")
        elif own is not None:
            value = tokens.text
            if tokens.kind == "string":
                value = _ENTITY.sub(lambda found: html.unescape(found[0]), value)
                if self.items["edge"] and own is self.items["edge"][-1][1]:
                    self.texts.add(key)
            if key not in own:
                own[key] = value
            elif isinstance(own[key], list):
                own[key].append(value)
            else:
                own[key] = [own[key], value]
        tokens.take()

    def _list_named(self, key: str) -> dict[str, Any] | None:
        own: dict[str, Any] = {}
        if key == "graph" and len(self._open) == 1:
            if self.graph is not None:
                self._tokens.refuse("the file holds more than one graph. Save each in a file of its own.")
            self.graph = own
        elif key in self.items and self.graph is not None and self._open[-1] is self.graph:
            self.items[key].append((self._tokens.line, own))
        else:
            return None
        return own


def read_gml(file: File, options: ReadOptions) -> RawTable:
    document, edges = _Document(Tokens(file, "GML", _TOKEN)), EdgeList(file)
    if document.graph is None:
        raise file.error('this is not valid GML: it has no "graph [ ... ]". Fix it.')
    labels: dict[str, str | None] = {}
    for line, node in document.items["node"]:
        if not isinstance(own := node.get("id"), str) or own in labels:
            raise file.error("a node needs one id, which no other has. Give it one.", line)
        label = node.get("label", node.get("name"))
        labels[own] = label if isinstance(label, str) else None
    keys = keys_of(labels, edges.notes)
    two_way = document.graph.get("directed") not in ("1", "true")
    if document.items["edge"] and "directed" not in document.graph:
        edges.notes.append('Each edge goes both ways, since the graph does not say "directed 1".')
    for line, edge in document.items["edge"]:
        ends = [edge.pop(end, None) for end in ("source", "target")]
        if unknown := [end for end in ends if end is not None and not (isinstance(end, str) and end in keys)]:
            edges.malformed.append((line, f"no node has the id {quoted(unknown[0])}"))
        else:
            edges.add(line, keys.get(ends[0]), keys.get(ends[1]), edge, two_way)
    return edges.table(keys.values(), options, document.texts)
