"""Collect what a reader of a graph format finds, edge by edge, and make a table of it."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import pyarrow as pa

from reachdb.ingest.files import File
from reachdb.ingest.formats.objects import from_graph, with_default_weight
from reachdb.ingest.limits import PARSED_BYTES
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable

_EDGE_BYTES = 16
_NONE: Mapping[str, Any] = {}


class EdgeList:
    """One statement can stand for many edges, or give them all one value, so each counts against the allowance."""

    def __init__(self, file: File) -> None:
        self.file = file
        self.sources: list[str | None] = []
        self.targets: list[str | None] = []
        self.attributes: list[Mapping[str, Any]] = []
        self.two_way: list[bool] = []
        self.lines: list[int] = []
        self.malformed: list[tuple[int, str]] = []
        self.notes: list[str] = []
        self._size, self._limit = 0, file.allowance.most(PARSED_BYTES)

    def charge(self, size: int) -> None:
        """Count work that is as much as parsing so many bytes."""
        self._size += size
        if self._size > self._limit:
            raise self.file.allowance.exceeded(self._limit)

    def add(
        self,
        line: int,
        source: str | None,
        target: str | None,
        attributes: Mapping[str, Any] = _NONE,
        two_way: bool = False,
    ) -> None:
        texts = len(source or "") + len(target or "") + sum(map(len, attributes.values()))
        self.charge(_EDGE_BYTES * (1 + len(attributes)) + texts // 4)
        self.sources.append(source)
        self.targets.append(target)
        self.attributes.append(attributes)
        self.two_way.append(two_way)
        self.lines.append(line)

    def table(
        self,
        nodes: Iterable[str],
        options: ReadOptions,
        texts: Collection[str] = (),
        default_weight: bool = True,
    ) -> RawTable:
        """`texts` names the attributes that are no numbers, whatever they look like."""
        ends = [pa.array(keys, pa.large_string()) for keys in (self.sources, self.targets)]
        attributes = with_default_weight(self.attributes, "1") if default_weight else self.attributes
        rows = from_graph(self.file.origin, ends, attributes, options)
        rows.unit, rows.number, rows.untyped = "line", self.lines.__getitem__, True
        rows.nodes = pa.array(nodes, pa.large_string())
        rows.two_way = any(self.two_way) and (all(self.two_way) or pa.chunked_array([self.two_way]))
        rows.texts = {i for i, name in enumerate(rows.names) if i > 1 and name in texts}
        rows.malformed = sorted(self.malformed)
        rows.notes += self.notes
        return rows


def keys_of(labels: Mapping[str, str | None], notes: list[str]) -> Mapping[str, str]:
    """For each node's id its key: its label, unless that would merge nodes or leave one without."""
    distinct = set(labels.values())
    if len(distinct) == len(labels) and all(distinct):
        return {node: label or node for node, label in labels.items()}
    if any(distinct):
        notes.append("The keys are the nodes' ids, since not each has a label of its own.")
    return {node: node for node in labels}
