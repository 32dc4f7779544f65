"""Read the nodes, the edges and the edges' data of a GraphML file.

A file that declares an entity is refused, so none is ever expanded or fetched.
"""

import re
from typing import NoReturn
from xml.parsers import expat

from reachdb.ingest.files import File
from reachdb.ingest.formats.edge_list import EdgeList
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable
from reachdb.text import quoted

_UNKNOWN_ENTITY = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);)(\w+);")
# XML allows no space before its declaration. Moved behind it, blank lines still count in line numbers.
_LATE_DECLARATION = re.compile(rb"\A(\s+)(<\?xml[^>]*>)")


class _Collector:
    """Expat's handlers, and what they have seen."""

    def __init__(self, file: File) -> None:
        self.file = file
        self.parser = expat.ParserCreate("utf-8", " ")
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.characters
        self.parser.EntityDeclHandler = self.entity
        self.parser.StartDoctypeDeclHandler = self.doctype
        self.open: list[tuple[str, dict[str, str]]] = []
        self.text: list[str] = []
        self.names: dict[str, str] = {}
        self.types: dict[str, set[str | None]] = {}
        self.defaults: dict[str, str] = {}
        self.nodes: list[str] = []
        self.ends: list[tuple[str | None, str | None]] = []
        self.data: list[dict[str, str]] = []
        self.lines: list[int] = []
        self.two_way: list[bool] = []
        self.graphs = 0

    def refuse(self, message: str) -> NoReturn:
        raise self.file.error(message, self.parser.CurrentLineNumber)

    def entity(self, name: str, *_: object) -> None:
        self.refuse(f"the XML entity {quoted(name)} is not expanded. Write its text in its place.")

    def doctype(self, name: str, system_id: str | None, *_: object) -> None:
        # Expat silently drops the entities that an external DTD might define.
        if system_id and (unknown := _UNKNOWN_ENTITY.search(self.file.data)):
            self.entity(unknown[1].decode())

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(" ")[2]
        parent = self.open[-1][0] if self.open else None
        if parent is None and tag != "graphml":
            self.refuse(f"this is XML, but {quoted(tag)} and not GraphML. Export the graph as GraphML.")
        if tag == "graph" and parent == "graphml":
            self.graphs += 1
            if self.graphs > 1:
                self.refuse("the file holds more than one graph. Save each in a file of its own.")
        elif tag == "hyperedge":
            self.refuse("hyperedges cannot be loaded. Write each as edges with a source and a target.")
        elif tag == "key" and attributes.get("for", "all") in ("edge", "all"):
            key = attributes.get("id", "")
            self.names[key] = attributes.get("attr.name", key)
            self.types.setdefault(self.names[key], set()).add(attributes.get("attr.type"))
        elif tag == "node" and parent == "graph":
            self.nodes.append(attributes.get("id") or self.refuse("a node has no id. Give it one."))
        elif tag == "edge" and parent == "graph":
            usual = "false" if self.open[-1][1].get("edgedefault") == "undirected" else "true"
            self.two_way.append(attributes.get("directed", usual).lower() in ("false", "0"))
            self.ends.append((attributes.get("source"), attributes.get("target")))
            self.data.append({})
            self.lines.append(self.parser.CurrentLineNumber)
        self.open.append((tag, attributes))
        self.text.clear()

    def characters(self, text: str) -> None:
        self.text.append(text)

    def end(self, name: str) -> None:
        tag, attributes = self.open.pop()
        parent, parent_attributes = self.open[-1] if self.open else (None, {})
        written = "".join(self.text)
        text = written.strip()
        self.text.clear()
        if text and (tag, parent) == ("default", "key"):
            self.defaults[parent_attributes.get("id", "")] = text
        elif text and (tag, parent) == ("data", "edge") and self.data:
            key = attributes.get("key", "")
            self.names.setdefault(key, key)
            is_text = self.types.get(self.names[key]) == {"string"}
            self.data[-1][self.names[key]] = written if is_text else text


def read_graphml(file: File, options: ReadOptions) -> RawTable:
    file.check_content()
    seen = _Collector(file)
    try:
        seen.parser.Parse(_LATE_DECLARATION.sub(rb"\2\1", file.data), True)
    except expat.ExpatError as error:
        raise file.error(
            f"this is not valid XML ({expat.ErrorString(error.code)}). Fix it.", error.lineno
        ) from None
    # networkx declares one key for each type, so that several keys can share a name.
    defaults = {name: seen.defaults[key] for key, name in seen.names.items() if key in seen.defaults}
    edges = EdgeList(file)
    for line, ends, own, two_way in zip(seen.lines, seen.ends, seen.data, seen.two_way, strict=True):
        edges.add(line, *ends, own | {name: defaults[name] for name in defaults if name not in own}, two_way)
    texts = {name for name, kinds in seen.types.items() if "string" in kinds}
    rows = edges.table(seen.nodes, options, texts, default_weight=False)
    rows.ask_for_weight = True
    return rows
