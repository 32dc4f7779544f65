"""Read adjacency lists: on each line a node, and then the nodes that it leads to.

`1 2 3` is also an edge with a weight. So a file is taken for such a list only on evidence: its name, the comment
that networkx writes, a colon or a tab after each node, or lines of several lengths that each begin with another node.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterator

from reachdb.errors import option
from reachdb.ingest.cells.numbers import looks_numeric
from reachdb.ingest.files import File, Lines, lines_of
from reachdb.ingest.formats.edge_list import EdgeList
from reachdb.ingest.formats.foreign import first_statement
from reachdb.ingest.layout.records import SAMPLE_RECORDS, split_records
from reachdb.ingest.names import names_both_ends
from reachdb.ingest.options import ReadOptions, either
from reachdb.ingest.raw import RawTable
from reachdb.text import quoted

_NETWORKX = re.compile(rb"#[^\n]*+\n# GMT \w{3} \w{3} ")
_FENCE = "```"
_HEAD = re.compile(r"((?:[^:,\t]|:(?=\S))++):(?:\s|$)")
_MULTILINE = re.compile(r"\S+ \d+\s+(\S+ 0\s+)*(\S+ \d+\s+)?\S+ \{")
_ENTRY = re.compile(r"""'([^']*)': (?:np\.\w+\()?(?:'([^'\\]*)'|"([^"\\]*)"|([-+.\w]+))\)?(?:, |$)""")


def is_adjacency_list(file: File, options: ReadOptions) -> bool:
    if file.suffix in (".adjlist", ".adj") or _NETWORKX.match(file.data):
        return True
    layout = (options.delimiter, options.header, options.source, options.target, options.fixed_source)
    if any(given is not None for given in layout):
        return False
    lines = _first_lines(file)
    if named := _heads(lines):
        commas = {line.count(",") for line in lines}
        is_table = len(commas) == 1 and commas != {0} and not any(", " in line for line in lines)
        return len(set(named)) == len(named) and not is_table
    if _mark_after_tab(lines) or (
        lines and len(lines[0].split()) == 2 and _MULTILINE.match("\n".join(lines))
    ):
        return True
    mark = _delimiter(lines)
    written = [[cell.strip() for cell in line.split(mark if mark != " " else None)] for line in lines]
    rows = [row for cells in written if (row := _without_padding(cells))]
    if any('"' in cell for row in rows for cell in row) or not _are_ragged_nodes(rows):
        return False
    widths, heads = Counter(map(len, rows)), {cells[0] for cells in rows}
    nodes = heads | {cells[1] for cells in rows if cells[1:]}
    later = [cell for cells in rows for cell in cells[2:]]
    is_closed = all(cell in heads for cells in rows for cell in cells)
    recur = 2 * sum(cell in nodes for cell in later) >= len(later) > 0
    is_varied = len(widths) > 2 and 2 * max(widths.values()) <= len(rows) + 1
    are_numbers = rows[0][0].isdecimal()
    is_titled = rows != written and len(rows[0]) == 1
    if is_closed and not is_titled and (1 in widths or len(widths) > 2):
        return True
    if rows != written or _is_table(lines):
        return False
    if (recur and (is_varied or not are_numbers)) or (is_varied and len(rows) >= 20):
        return True
    if is_varied or (recur and 4 * max(widths.values()) <= 3 * len(rows)):
        raise file.error(
            "the lines differ in length. They may be an adjacency list, or edges with bad rows. Pass "
            + either(option("format", "adjlist"), option("format", "csv"))
            + "."
        )
    return False


def _first_lines(file: File) -> list[str]:
    head = first_statement(file)
    lines = head.decode(errors="ignore").splitlines()
    lines = lines if file.data.endswith(head) else lines[:-1]
    return [line.strip() for line in lines[:SAMPLE_RECORDS] if not _is_remark(line)]


def _is_remark(line: str) -> bool:
    """An empty line, a comment, or the fence of a block of code."""
    return line.lstrip()[:1] in "#%" or line.startswith(_FENCE)


def _without_padding(cells: list[str]) -> list[str]:
    """A spreadsheet fills short lines with empty cells, and may quote all."""
    cells = [cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _heads(lines: list[str]) -> list[str]:
    """The nodes before the colons, if each line has one."""
    found = list(map(_HEAD.match, lines))
    return [head[1] for head in found if head] if all(found) else []


def _delimiter(lines: list[str]) -> str:
    if mark := next((mark for mark in ",;|" if any(mark in line for line in lines)), None):
        return mark
    return "\t" if any(line.count("\t") > 1 for line in lines) else " "


def _mark_after_tab(lines: list[str]) -> str | None:
    """What separates the neighbours, if a tab follows each node and what comes after it lists such nodes."""
    lists = dict(line.partition("\t")[::2] for line in lines)
    mark = _delimiter(rests := list(lists.values()))
    if len(lists) < len(lines) or any("\t" in rest for rest in rests) or any(mark in node for node in lists):
        return None
    listed = [cell.strip() for rest in rests if mark in rest for cell in rest.split(mark)]
    is_ragged = len({rest.count(mark) for rest in rests}) > 1
    return mark if is_ragged and 2 * sum(cell in lists for cell in listed) > len(listed) else None


def _is_table(lines: list[str]) -> bool:
    """Whether some mark splits the lines evenly, titles and footers aside. Other marks are then inside cells."""
    for mark in ";|\t":
        counts = [count for line in lines if (count := line.count(mark))]
        is_header = any(names_both_ends([cell.strip() for cell in line.split(mark)]) for line in lines[:10])
        if is_header or (
            len(set(counts)) == 1 and 5 * len(counts) >= 4 * len(lines) and mark != _delimiter(lines)
        ):
            return True
    return False


def _are_ragged_nodes(rows: list[list[str]]) -> bool:
    """Whether the lines differ in length, begin differently, and hold nothing like a header or a weight."""
    if len(set(map(len, rows))) < 2 or len({cells[0] for cells in rows}) < len(rows):
        return False
    cells = [cell for row in rows for cell in row]
    is_uniform = all(map(str.isdecimal, cells)) or not any(map(looks_numeric, cells))
    return is_uniform and all(cells) and not any(map(names_both_ends, rows[:10]))


def read_adjacency(file: File, options: ReadOptions) -> RawTable:
    edges, lines = EdgeList(file), _first_lines(file)
    if _MULTILINE.match("\n".join(lines)):
        nodes = _read_multiline(file, edges)
    else:
        nodes = []
        for line, (source, *targets) in _lists(file, lines, options.delimiter):
            nodes += [source] if source else []
            for target in filter(None, targets):
                edges.add(line, source, target)
    both = "" if options.undirected else " For both directions, pass " + option("undirected", True) + "."
    edges.notes.append(
        "Read as an adjacency list, with an edge from each line's first node to each other." + both
    )
    return edges.table(dict.fromkeys(nodes), options)


def _lists(file: File, first_lines: list[str], delimiter: str | None) -> Iterator[tuple[int, list[str]]]:
    if not delimiter and (inner := _mark_after_tab(first_lines)):
        for line, text in Lines(file, lines_of(file)):
            if not _is_remark(text):
                node, _, rest = text.strip().partition("\t")
                yield line, [_unquoted(cell) for cell in (node, *rest.split(inner))]
        return
    if not _heads(first_lines):
        by_networkx = _NETWORKX.match(file.data) and any(" " in line for line in first_lines)
        is_spaced = by_networkx and not all("," in line for line in first_lines if " " in line)
        records = split_records(
            file, lines_of(file), delimiter or (" " if is_spaced else _delimiter(first_lines))
        )
        yield from (
            (own.line, own.cells)
            for own in records
            if own.cells and (own.literal or not own.cells[0].startswith(("#", _FENCE)))
        )
        return
    mark = delimiter or _delimiter([line.partition(": ")[2] for line in first_lines])
    for line, text in Lines(file, lines_of(file)):
        if _is_remark(text := text.strip()):
            continue
        if (head := _HEAD.match(text)) is None:
            raise file.error(
                f"{quoted(text)} has no colon after its node, unlike the lines above. Fix it.", line
            )
        rest = text[head.end() :].strip()
        rest = rest[1:-1] if rest[:1] + rest[-1:] in ("[]", "{}") else rest
        yield (
            line,
            [_unquoted(cell) for cell in (head[1], *(rest.split() if mark == " " else rest.split(mark)))],
        )


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] in "'\"" else cell


def _read_multiline(file: File, edges: EdgeList) -> list[str]:
    """networkx's other form: a node and its degree, then a line for each neighbour with its attributes."""
    nodes = []
    lines = (
        (line, text.strip()) for line, text in Lines(file, lines_of(file)) if text.strip()[:1] not in "#"
    )
    for line, text in lines:
        source, _, degree = text.rpartition(" ")
        below = list(itertools.islice(lines, int(degree))) if re.fullmatch("[0-9]{1,9}", degree) else None
        if below is None or len(below) != int(degree):
            raise file.error(
                f"{quoted(text)} is not a node and the number of lines that follow. Fix it.", line
            )
        nodes.append(source)
        for number, entry in below:
            target, brace, rest = entry.partition(" {")
            if (attributes := _attributes(brace + rest)) is None:
                edges.malformed.append((number, f"{quoted(entry)} is not a node and a dict of plain values"))
            else:
                edges.add(number, source, target, attributes)
    return nodes


def _attributes(text: str) -> dict[str, str] | None:
    """The entries of a flat dict as Python prints it."""
    inside = text.strip().removeprefix("{").removesuffix("}")
    found, at = {}, 0
    while entry := _ENTRY.match(inside, at):
        found[entry[1]], at = next(value for value in entry.groups()[1:] if value is not None), entry.end()
    return found if at == len(inside) else None
