"""Read JSON and JSON Lines: a list of objects or of arrays, alone or in a node-link document."""

import json
import re
from typing import Any

import pyarrow as pa

from reachdb.storage.readers.files import File
from reachdb.storage.readers.names import names_both_ends
from reachdb.storage.readers.objects import from_items, from_values
from reachdb.storage.readers.options import ReadOptions
from reachdb.storage.readers.rows import Rows, quoted

_EDGE_LISTS = ("edges", "links")


def read_json(file: File, options: ReadOptions) -> Rows:
    text = file.data.decode()
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        lines = re.split(r"\r\n?|\n", text)
        first = next((line for line in lines if line.strip()), None)
        if first is None or isinstance(_parse_line(first), dict | list):
            return _read_lines(file, lines)
        reason = getattr(error, "msg", "nested too deeply, or a number too long")
        raise file.error(
            f"this is not valid JSON ({reason}). Fix it.", getattr(error, "lineno", None)
        ) from None
    if isinstance(document, dict):
        return _read_document(file, document)
    if not isinstance(document, list):
        raise file.error("JSON must hold a list of edges, each an object or an array.")
    is_one_edge = document and not any(isinstance(item, dict | list) for item in document)
    return from_items(file.origin, [document] if is_one_edge else document)


def _parse_line(line: str) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _read_lines(file: File, lines: list[str]) -> Rows:
    items: list[Any] = []
    numbers, malformed = [], []
    for number, line in enumerate(lines, 1):
        item = _parse_line(line)
        if isinstance(item, type(items[0]) if items else dict | list):
            items.append(item)
            numbers.append(number)
        elif line.strip():
            malformed.append((number, f"{quoted(line)} is not valid JSON like the first line"))
    rows = from_items(file.origin, items)
    rows.unit, rows.number, rows.malformed = "line", numbers.__getitem__, malformed
    return rows


def _read_document(file: File, document: dict[str, Any]) -> Rows:
    lists = [key for key, value in document.items() if isinstance(value, list) and key != "nodes"]
    if document and all(isinstance(value, dict) for value in document.values()):
        # pandas writes {column: {row: value}}.
        labels = dict.fromkeys(label for column in document.values() for label in column)
        columns = ([column.get(label) for label in labels] for column in document.values())
        return from_values(file.origin, list(document), columns)
    if not lists or names_both_ends([key for key in document if key not in lists]):
        return from_items(file.origin, [document])
    chosen = [key for key in lists if key.casefold() in _EDGE_LISTS] or lists
    if len(chosen) > 1 or not all(isinstance(item, dict | list) for item in document[chosen[0]]):
        raise file.error(
            f"cannot find one list of edges among {', '.join(map(quoted, chosen[:10]))}. "
            'Write each edge as an object or an array, in a list named "edges".'
        )
    rows = from_items(file.origin, document[chosen[0]])
    rows.two_way = document.get("directed") is False
    nodes = document.get("nodes")
    if isinstance(nodes, list):
        keys = [node.get("id") if isinstance(node, dict) else node for node in nodes]
        if all(type(key) is int and -(2**63) <= key < 2**63 for key in keys):
            rows.nodes = pa.array(keys, pa.int64())
        elif all(type(key) in (int, str) for key in keys):
            rows.nodes = pa.array([str(key).encode(errors="replace") for key in keys], pa.large_string())
        else:
            rows.notes.append('Left out the list of nodes: not each has an "id".')
    return rows
