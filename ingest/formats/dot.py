"""Read Graphviz's DOT language, as Terraform, Bazel and pipdeptree write it. A node's key is its id, not its label."""

import itertools
import re

from reachdb.errors import option
from reachdb.ingest.cells.numbers import looks_numeric
from reachdb.ingest.files import File
from reachdb.ingest.formats.edge_list import EdgeList
from reachdb.ingest.formats.tokens import END, Tokens
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable

DOT_START = re.compile(
    rb'(strict\s++)?(di)?graph\b\s*+("(?:[^"\\]|\\.)*+"|[^\s{",;]++)?\s*+(/[/*][^{]*+)?\{', re.IGNORECASE
)
_TOKEN = re.compile(
    r"(?:\s++|(?://|#)[^\r\n]*+|/\*.*?\*/)*+"
    r'(?:"(?P<string>(?:[^"\\]++|\\.)*+)"'
    r"|(?P<word>[A-Za-z_\x80-\U0010ffff][\w\x80-\U0010ffff]*+|-?(?:\.\d++|\d++\.?\d*+)(?![\w.]))"
    r"|(?P<mark>->|--|\d[\w.]*+|.)|\Z)",
    re.DOTALL,
)
_ESCAPE = re.compile(r'\\(?:(")|\r?\n|(\\))')
_ANGLE = re.compile("[<>]")
_KEYWORDS = {"strict", "graph", "digraph", "subgraph", "node", "edge"}
_MAX_DEPTH = 100
_BAZEL_LABEL = re.compile(r"(@[^/\s]*)?//\S*( \(\w+\))?")

Attributes = dict[str, str]
Nodes = dict[str, None]  # a set in order


class _Parser:
    """By recursive descent, with a method for each rule of the grammar."""

    def __init__(self, file: File) -> None:
        self.tokens, self.edges = Tokens(file, "DOT", _TOKEN), EdgeList(file)
        self.subgraphs: dict[str, Nodes] = {}
        self.places: dict[tuple[str, ...], int] = {}  # of the edges of a strict graph
        self.strict = self.keyword("strict")
        self.directed = self.keyword("digraph")
        if not (self.directed or self.keyword("graph")):
            self.tokens.expected('"digraph" or "graph"')
        self.optional_name()
        self.nodes = self.block({}, 0)
        self.tokens.skip(";")
        if self.keyword("digraph") or self.keyword("graph") or self.keyword("strict"):
            self.tokens.refuse("the file holds more than one graph. Save each in a file of its own.")
        if self.tokens.kind != END:
            self.tokens.expected("its end")

    def keyword(self, word: str) -> bool:
        found = self.tokens.kind == "word" and self.tokens.text.lower() == word
        if found:
            self.tokens.take()
        return found

    def at(self, *marks: str) -> bool:
        return self.tokens.kind == "mark" and self.tokens.text in marks

    def name(self) -> str:
        tokens = self.tokens
        if self.at("<"):
            return self.html()
        if tokens.kind == "word" and tokens.text.lower() not in _KEYWORDS:
            return tokens.take()
        pieces = []
        while tokens.kind == "string":
            pieces.append(_ESCAPE.sub(lambda found: found[1] or 2 * (found[2] or ""), tokens.take()))
            if not tokens.skip("+"):
                return "".join(pieces)
        tokens.expected("a name")

    def optional_name(self) -> str | None:
        return None if self.at("{") else self.name()

    def html(self) -> str:
        tokens, depth = self.tokens, 0
        for angle in _ANGLE.finditer(tokens.whole, tokens.start):
            depth += 1 if angle[0] == "<" else -1
            if depth == 0:
                tokens.text, tokens.end = tokens.whole[tokens.end : angle.start()], angle.end()
                return tokens.take()
        tokens.expected('a name with a closing ">"')

    def attributes(self) -> Attributes:
        found = {}
        while self.tokens.skip("["):
            while not self.tokens.skip("]"):
                name = self.name()
                found[name] = self.name() if self.tokens.skip("=") else "true"
                if self.at(",", ";"):
                    self.tokens.take()
        return found

    def block(self, outer: Attributes, depth: int) -> Nodes:
        """The nodes between braces. The defaults for edges that are set there end there."""
        if depth > _MAX_DEPTH:
            self.tokens.refuse(f"subgraphs are nested more than {_MAX_DEPTH} deep. Flatten them.")
        if not self.tokens.skip("{"):
            self.tokens.expected('"{"')
        nodes: Nodes = {}
        defaults = outer
        while not self.tokens.skip("}"):
            if self.keyword("edge"):
                defaults = defaults | self.attributes()
                self.edges.charge(len(defaults))
            elif self.keyword("node") or self.keyword("graph"):
                self.attributes()
            elif not self.tokens.skip(";"):
                self.statement(nodes, defaults, depth)
        return nodes

    def statement(self, nodes: Nodes, defaults: Attributes, depth: int) -> None:
        line, chain = self.tokens.line, [self.operand(defaults, depth)]
        if self.tokens.skip("="):  # That was no node, but an attribute of the graph.
            self.name()
            return
        while self.at("->", "--"):
            if not self.tokens.skip(arrow := "->" if self.directed else "--"):
                self.tokens.expected(f'"{arrow}"')
            chain.append(self.operand(defaults, depth))
        own = self.attributes()
        for operand in chain:
            self.edges.charge(len(operand))
            nodes.update(operand)
        for sources, targets in itertools.pairwise(chain):
            for source, target in itertools.product(sources, targets):
                self.edge(line, source, target, defaults, own)

    def operand(self, defaults: Attributes, depth: int) -> Nodes:
        if self.keyword("subgraph") or self.at("{"):
            name = self.optional_name()
            nodes = {} if name is None else self.subgraphs.setdefault(name, {})
            nodes.update(self.block(defaults, depth + 1))
            return nodes
        nodes = {}
        while not nodes or self.tokens.skip(","):
            nodes.update(dict.fromkeys(self.unfactored(self.name())))
            while self.tokens.skip(":"):  # a port
                self.name()
        return nodes

    def unfactored(self, name: str) -> list[str]:
        """Bazel prints targets that have the same neighbours as one node, with a line for each."""
        labels = name.split("\\n")
        if len(labels) == 1 or not _BAZEL_LABEL.fullmatch(labels[0]):
            return [name]
        if labels[-1].startswith("...and "):
            self.tokens.refuse(
                "Bazel has cut this node's list of targets short. Query with --nograph:factored."
            )
        return labels if all(map(_BAZEL_LABEL.fullmatch, labels)) else [name]

    def edge(self, line: int, source: str, target: str, defaults: Attributes, own: Attributes) -> None:
        edges, new = self.edges, len(self.edges.lines)
        pair = (source, target) if self.directed else tuple(sorted((source, target)))
        if self.strict and (at := self.places.setdefault(pair, new)) != new:
            edges.attributes[at] = {**edges.attributes[at], **own}
            edges.charge(len(edges.attributes[at]) + 16)
        else:
            edges.add(line, source, target, defaults | own, not self.directed)


def read_dot(file: File, options: ReadOptions) -> RawTable:
    parser = _Parser(file)
    edges = parser.edges
    if options.undirected is not False:
        _follow_arrowheads(edges)
    names = {name for own in edges.attributes for name in own}
    labels = [own.get("label", "") for own in edges.attributes[:100]]
    if labels and all(map(looks_numeric, labels)) and "weight" not in names and options.weight is None:
        edges.notes.append('If "label" is the weight, pass ' + option("weight", "label") + ".")
    return edges.table(parser.nodes, options, names)


def _follow_arrowheads(edges: EdgeList) -> None:
    changed = False
    for at, own in enumerate(edges.attributes):
        if (way := own.get("dir")) in ("forward", "back", "both", "none"):
            two_way = way in ("both", "none")
            changed |= way == "back" or two_way != edges.two_way[at]
            edges.two_way[at] = two_way
            if way == "back":
                edges.sources[at], edges.targets[at] = edges.targets[at], edges.sources[at]
    if changed:
        edges.notes.append(
            'Took the direction from "dir". To ignore that attribute, pass '
            + option("undirected", False)
            + "."
        )
