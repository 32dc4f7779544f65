"""Read a Pajek network: numbered vertices with labels, then arcs and edges as pairs, as lists or as a matrix."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from reachdb.ingest.files import File, Lines, lines_of
from reachdb.ingest.formats.edge_list import EdgeList, keys_of
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable
from reachdb.text import counted, quoted

PAJEK_START = re.compile(
    rb"\*(vertices[ \t]+\d|network\b[^\r\n]*+\s++(%[^\r\n]*+\s++)*+\*vertices)", re.IGNORECASE
)
# The format has no escapes, and networkx writes a quotation within a label as it is.
_CELL = re.compile(r'"((?:[^"]*+(?<=[\s("])"(?=\S)[^"]*+")*[^"]*+)"|(\S+)')
_COUNT = re.compile(r"[0-9]{1,30}")
_ZERO = re.compile(r"[-+]?0*\.?0*")
# What may follow the two vertices in place of a weight: how to draw the line, and when it exists.
_DECORATION = re.compile(r"[wcpsal]|ap|l[prc]|lphi|la|fos|font|[hak][12]|\[.*", re.IGNORECASE)
_OF_VERTICES = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


class _Section(NamedTuple):
    line: int
    name: str
    arguments: list[str]
    rows: list[tuple[int, list[str]]]


def read_pajek(file: File, options: ReadOptions) -> RawTable:
    first, *sections = _sections(file) or [_Section(1, "", [], [])]
    if first.name != "*vertices" or not _COUNT.fullmatch("".join(first.arguments[:1])):
        raise file.error('a Pajek file begins with a line like "*Vertices 4". Fix it.', first.line)
    edges = EdgeList(file)
    keys = _vertices(
        file, first, sum(len(cells) for own in sections for _, cells in own.rows) // 2, edges.notes
    )
    for section in sections:
        if section.name == "*vertices":
            raise file.error(
                "the file holds more than one network. Save each in a file of its own.", section.line
            )
        two_way = section.name.startswith("*edges") or (
            section.name == "*matrix" and len(first.arguments) > 1
        )
        relation = (
            {"relation": section.arguments[-1].lstrip(":")}
            if section.arguments[:1] and section.arguments[0][0] == ":"
            else {}
        )
        for line, source, target, weight in _entries(file, section, first, edges.malformed):
            if unknown := [end for end in (source, target) if end not in keys]:
                edges.malformed.append((line, f"there is no vertex {quoted(unknown[0])}"))
            else:
                attributes = relation if weight is None else {"weight": weight, **relation}
                edges.add(line, keys[source], keys[target], attributes, two_way)
    return edges.table(keys.values(), options, ["relation"])


def _sections(file: File) -> list[_Section]:
    """Those of the network. A project file also has values for each vertex, below a `*Vertices` of their own."""
    sections: list[_Section] = []
    is_network = True
    for line, text in Lines(file, lines_of(file)):
        cells = [inside or bare for inside, bare in _CELL.findall(text)] if '"' in text else text.split()
        if not cells or cells[0].startswith(("%", "#")):
            continue
        name = cells[0].lower()
        if name == "*network" or name in _OF_VERTICES:
            is_network = name == "*network"
        elif is_network and (name.startswith("*") or not sections):
            sections.append(_Section(line, name, list(filter(None, cells[1:])), []))
        elif is_network:
            sections[-1].rows.append((line, cells))
    return sections


def _vertices(file: File, section: _Section, edges: int, notes: list[str]) -> Mapping[str, str]:
    count = int(section.arguments[0])
    file.allowance.check_declared_nodes(count, edges + len(section.rows))
    labels: dict[str, str | None] = {}
    for line, (number, *more) in section.rows:
        if not _COUNT.fullmatch(number) or number in labels:
            raise file.error(f"{quoted(number)} is not the number of a new vertex. Fix the line.", line)
        labels[number] = more[0] if more and more[0] else number
    if len(labels) != count:
        labels = {str(number): str(number) for number in range(1, count + 1)} | labels
    if len(labels) != count:
        raise file.error(
            f"not all of the vertices are among 1 to {count:,}. Correct the count.", section.line
        )
    return keys_of(labels, notes)


def _entries(
    file: File, section: _Section, vertices: _Section, malformed: list[tuple[int, str]]
) -> Iterator[tuple[int, str, str, str | None]]:
    """The line, the two vertices and any weight."""
    if section.name in ("*arcs", "*edges"):
        for line, cells in section.rows:
            if len(cells) < 2:
                malformed.append((line, f"{quoted(cells[0])} is not two vertices"))
            else:
                yield (
                    line,
                    cells[0],
                    cells[1],
                    cells[2] if cells[2:] and not _DECORATION.fullmatch(cells[2]) else None,
                )
    elif section.name in ("*arcslist", "*edgeslist"):
        yield from ((line, cells[0], target, None) for line, cells in section.rows for target in cells[1:])
    elif section.name == "*matrix":
        yield from _matrix(file, section, vertices)
    else:
        raise file.error(
            f"a Pajek network has no section {quoted(section.name)}. Fix the line.", section.line
        )


def _matrix(file: File, section: _Section, vertices: _Section) -> Iterator[tuple[int, str, str, str]]:
    """With two modes, the rows are the vertices of the first and the columns those of the second."""
    count, first_mode = int(vertices.arguments[0]), "".join(vertices.arguments[1:2])
    offset = int(first_mode) if _COUNT.fullmatch(first_mode) else 0
    height, width = offset or count, count - offset
    cells = [(line, cell) for line, row in section.rows for cell in row]
    if len(cells) != height * width:
        found = counted(len(cells), "number")
        raise file.error(f"the matrix has {found}, not {height:,} by {width:,}. Fix it.", section.line)
    for at, (line, cell) in enumerate(cells):
        if not _ZERO.fullmatch(cell):
            yield line, str(at // width + 1), str(offset + at % width + 1), cell
