"""Read JSON and JSON Lines: a list of objects or of arrays, a node-link document, or a data frame."""

import json
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from reachdb.errors import option
from reachdb.ingest.files import File, Lines
from reachdb.ingest.formats.json_graphs import is_adjacency, is_from_dbt, read_dbt, read_neighbours
from reachdb.ingest.formats.objects import from_items, from_values
from reachdb.ingest.layout.headers import names_columns
from reachdb.ingest.names import names_both_ends
from reachdb.ingest.options import ReadOptions, either
from reachdb.ingest.raw import RawTable, any_true
from reachdb.text import quoted

_EDGE_LISTS = ("edges", "links")
_NESTS = ("data", "attributes", "properties")


def read_json(file: File, options: ReadOptions) -> RawTable:
    file.check_content()
    try:
        document = json.loads(file.data.decode())
    except (ValueError, RecursionError) as error:
        _, first = next(iter(Lines(file, file.data)))
        if isinstance(_parse_line(first), dict | list):
            return _read_lines(file, options)
        reason = getattr(error, "msg", "nested too deeply, or a number too long")
        raise file.error(
            f"this is not valid JSON ({reason}). Fix it.", getattr(error, "lineno", None)
        ) from None
    if isinstance(document, dict):
        if options.format == "adjlist":
            return read_neighbours(file, document, options)
        return _read_document(file, document, options)
    if not isinstance(document, list):
        raise file.error("JSON must hold a list of edges, each an object or an array.")
    is_one_edge = document and not any(isinstance(item, dict | list) for item in document)
    return _read_items(file, [document] if is_one_edge else document, options)


def _read_items(file: File, items: list[Any], options: ReadOptions) -> RawTable:
    """Arrays may have one of column names above them."""
    items = list(map(_flattened, items))
    first, rest = items[0] if items else None, items[1:]
    if not (isinstance(first, list) and all(isinstance(name, str) for name in first)):
        return from_items(file.origin, items, options)
    if options.header is False or not (options.header or names_columns(first, options)):
        return from_items(file.origin, items, options)
    if options.header is None and any(
        key in first[:2] for item in rest if isinstance(item, list) for key in item[:2]
    ):
        raise file.error(
            f"cannot tell whether {quoted(', '.join(first))} is a header or an edge. Pass "
            + either(option("header", True), option("header", False))
            + "."
        )
    rows = _under_names(file, first, rest)
    rows.number = lambda row: row + 2
    return rows


def _flattened(item: Any) -> Any:
    """Cytoscape, graphology and Neo4j put an edge's weight in an object of its own."""
    for name in _NESTS if isinstance(item, dict) else ():
        if isinstance(inner := item.get(name), dict) and inner.keys().isdisjoint(item):
            return {key: value for key, value in item.items() if key != name} | inner
    return item


def _under_names(file: File, names: list[Any], items: list[Any]) -> RawTable:
    file.allowance.check_columns(len(names))
    for item in items:
        if not isinstance(item, list) or len(item) != len(names):
            raise file.error(f"{quoted(item)} does not have one value for each of {quoted(names)}. Fix it.")
    return from_values(
        file.origin, list(map(str, names)), ([row[i] for row in items] for i in range(len(names)))
    )


def _parse_line(line: str) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _read_lines(file: File, options: ReadOptions) -> RawTable:
    items: list[Any] = []
    numbers, malformed = [], []
    for number, line in Lines(file, file.data):
        item = _parse_line(line)
        if isinstance(item, type(items[0]) if items else dict | list):
            items.append(item)
            numbers.append(number)
        elif line.strip():
            malformed.append((number, f"{quoted(line.rstrip())} is not valid JSON like the first line"))
    rows = _read_items(file, items, options)
    rows.unit, rows.number, rows.malformed = "line", numbers[len(items) - len(rows) :].__getitem__, malformed
    return rows


def _read_document(file: File, document: dict[str, Any], options: ReadOptions) -> RawTable:
    if is_from_dbt(document):
        return read_dbt(file, document, options)
    if (rows := _read_frame(file, document, options)) is not None:
        return rows
    if is_adjacency(document):
        return read_neighbours(file, document, options)
    lists = [key for key, value in document.items() if isinstance(value, list) and key != "nodes"]
    plain = [key for key, value in document.items() if not isinstance(value, list | dict)]
    if names_both_ends(plain) or (not lists and (plain or not document)):
        return from_items(file.origin, [document], options)
    chosen = [key for key in lists if key.casefold() in _EDGE_LISTS] or lists
    if len(chosen) != 1 or not all(isinstance(item, dict | list) for item in document[chosen[0]]):
        raise file.error(
            f"cannot find one list of edges among {', '.join(map(quoted, (chosen or list(document))[:10]))}. "
            'Write each edge as an object or an array, in a list named "edges". If the names are nodes, each with '
            "its neighbours, pass " + option("format", "adjlist") + "."
        )
    rows = _read_items(file, document[chosen[0]], options)
    graphology = document.get("options")
    kind = graphology.get("type") if isinstance(graphology, dict) else None
    rows.two_way = document.get("directed") in (False, "false") or kind == "undirected"
    rows.is_graph = "multigraph" in document  # networkx
    if isinstance(document.get("nodes"), list):
        _add_nodes(rows, document["nodes"])
    return rows


def _read_frame(file: File, document: dict[str, Any], options: ReadOptions) -> RawTable | None:
    """A table as pandas and its like write it. Only its names tell it from a mapping of nodes to neighbours."""
    names, values = list(document), list(document.values())
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        return _under_names(file, document["columns"], document["data"])
    if values and all(isinstance(value, dict) for value in values):
        labels = list(dict.fromkeys(label for value in values for label in value))
        if names_columns(names, options):
            file.allowance.check_columns(len(names))
            file.allowance.check(len(names) * len(labels))
            return from_values(file.origin, names, ([value.get(at) for at in labels] for value in values))
        if names_columns(labels, options):
            return from_items(file.origin, values, options)
    elif all(isinstance(value, list) for value in values) and names_columns(names, options):
        if len(set(map(len, values))) > 1:
            raise file.error(f"the columns {quoted(', '.join(names))} differ in length. Fix them.")
        file.allowance.check_columns(len(names))
        return from_values(file.origin, names, values)
    return None


def _add_nodes(rows: RawTable, nodes: list[Any]) -> None:
    keys = [node.get("id") if isinstance(node, dict) else node for node in nodes]
    if all(type(key) is int and -(2**63) <= key < 2**63 for key in keys):
        rows.nodes = pa.array(keys, pa.int64())
    elif all(type(key) in (int, str) for key in keys):
        rows.nodes = pa.array([str(key).encode(errors="replace") for key in keys], pa.large_string())
        for name, column in zip(rows.names, rows.columns, strict=True):
            numbered = name == "source" and pa.types.is_integer(column.type)
            if numbered and not any_true(pc.is_in(column.cast(pa.large_string()), rows.nodes)):
                raise rows.error("the edges name nodes by position, and not by their ids. Write the ids.")
    else:
        rows.notes.append('Left out the list of nodes: not each has an "id".')
