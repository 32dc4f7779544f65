"""Read a stream of operations, as CSV or JSON Lines, and perform them on a graph."""

import csv
import json
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

from reachdb.cli.feed import Feed
from reachdb.cli.opened import OpenedGraph
from reachdb.errors import InputError
from reachdb.ingest import names
from reachdb.ingest.limits import MAX_KEY_BYTES
from reachdb.reports.arguments import PLAIN_INTEGER
from reachdb.storage.edge_table import EdgeTable, folded

# The method behind each operation, and how many of source, target and weight it may take.
_METHODS = {
    "add": ("add_edge", (2, 3)),
    "set": ("set_weight", (3,)),
    "remove": ("remove_edge", (2, 3)),
    "add-node": ("add_node", (1,)),
    "remove-node": ("remove_node", (1,)),
}
_FIELDS = ("op", "source", "target", "weight")
_SYNONYMS = {"op", "operation", "action"}, names.SOURCES, names.TARGETS, names.WEIGHTS
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


class Operation(NamedTuple):
    line: int
    method: str
    keys: list[str | int]
    weight: tuple[float, ...]  # empty where there is none
    columns: dict[str, Any]  # of a new row, or those by which rows are chosen


class _Places(NamedTuple):
    fields: list[int | None]  # where each of `_FIELDS` stands
    columns: dict[str, int]


class Operations:
    """Iterate over it for an operation, or else None, for each line, so that no step waits for two."""

    def __init__(self, feed: Feed, table: EdgeTable) -> None:
        self._feed, self._table = feed, table
        self._from_json = False

    def __iter__(self) -> Iterator[Operation | None]:
        first = next((line for line in self._feed if not _is_blank(line)), None)
        if first is None:
            return
        self._from_json = first.lstrip().startswith(("{", "["))
        lines = chain([first], self._feed)
        for fields in (
            _json_fields(lines, self._table) if self._from_json else _csv_fields(lines, first, self._table)
        ):
            yield None if fields is None else _operation(self._feed.line, *fields)

    def key_type(self, graph: OpenedGraph, batch: list[Operation]) -> str:
        """That of the graph. For an empty one, integer only if all keys of the batch are."""
        if not graph.live.key_type_is_open:
            return graph.live.table.key_type
        keys = [key for operation in batch for key in operation.keys]
        if self._from_json:
            return "integer" if all(isinstance(key, int) for key in keys) else "text"
        return "integer" if all(_is_integer(str(key)) for key in keys) else "text"


def key_reader(key_type: str) -> Callable[[str | int], str | int]:
    return _integer if key_type == "integer" else str


def perform(graph: OpenedGraph, operation: Operation, key_type: str) -> None:
    convert = key_reader(key_type)
    named = (
        {"columns" if operation.method == "add_edge" else "where": operation.columns}
        if operation.columns
        else {}
    )
    getattr(graph, operation.method)(*map(convert, operation.keys), *operation.weight, **named)


def _is_blank(line: str) -> bool:
    return line.lstrip()[:1] in ("", "#")


def _json_fields(lines: Iterator[str], table: EdgeTable) -> Iterator[Sequence[Any] | None]:
    places: dict[tuple[str, ...], _Places] = {}
    for line in lines:
        if _is_blank(line):
            yield None
            continue
        try:
            record = json.loads(line)
        except (ValueError, RecursionError):
            record = None
        if not isinstance(record, dict):
            raise InputError(
                'Each line must be one JSON object, such as {"op": "add", "source": 1, "target": 2}.'
            )
        nested = "columns" if record.get("op") == "add" else "where"
        columns = record.pop(nested) if isinstance(record.get(nested), dict) else {}
        if (members := tuple(record)) not in places:
            places[members] = _places(members, table)
        *fields, named = _picked(list(record.values()), places[members])
        yield *fields, named | columns


def _csv_fields(lines: Iterator[str], first: str, table: EdgeTable) -> Iterator[Sequence[Any] | None]:
    delimiter = next((character for character in first if character in ",;\t|"), ",")
    places: _Places | None = None
    width = len(_FIELDS)
    for line in lines:
        may_be_comment = not places or places.fields[0] == 0  # where a key comes first, it may start with #
        cells = [] if may_be_comment and _is_blank(line) else _cells(line, lines, delimiter)
        if not any(cells):
            yield None
        elif not places and cells[0].lower() not in _METHODS and any(map(_names_the_op, cells)):
            places, width = _places(cells, table), len(cells)
            yield None
        elif any(cells[width:]):
            raise InputError(f"The line has {len(cells)} fields, but only {width} are expected.")
        else:
            places = places or _Places(list(range(width)), {})
            *fields, named = _picked([cell or None for cell in cells], places)
            yield *fields, {name: cell for name, cell in named.items() if cell is not None}


def _cells(line: str, following: Iterator[str], delimiter: str) -> list[str]:
    """The fields of a record, which takes further lines while a quote is open."""
    try:
        rows = csv.reader(chain([line], following), delimiter=delimiter, skipinitialspace=True, strict=True)
        return [cell.strip(" ") for cell in next(rows)]
    except csv.Error as error:
        raise InputError(f"This is not CSV: {str(error).split(' - ')[0]}.") from None


def _names_the_op(name: str) -> bool:
    return names.stem(name) in _SYNONYMS[0]


def _places(header: Sequence[str], table: EdgeTable) -> _Places:
    """A name that is neither a field nor a column of the table is refused, as it may be a misspelt weight."""
    places = _Places([None] * len(_FIELDS), {})
    meant = [_field_of(name, table) for name in header]
    for place, (name, field) in enumerate(zip(header, meant, strict=True)):
        column = table.described.get(folded(name))
        if column and not table.role_of(column) and (field is None or meant.count(field) > 1):
            places.columns[name] = place
        elif field is None:
            raise InputError(
                f"There is no field {name!r}. The fields are {', '.join(_FIELDS)}, and the table's other columns."
            )
        elif places.fields[field] is not None:
            raise InputError(f"Two fields give the {_FIELDS[field]}. Drop {name!r}.")
        else:
            places.fields[field] = place
    return places


def _field_of(name: str, table: EdgeTable) -> int | None:
    if (column := table.described.get(folded(name))) and (role := table.role_of(column)):
        return _FIELDS.index(role)
    stem = "source" if name.lower() == "node" else names.stem(name)
    return next((field for field, synonyms in enumerate(_SYNONYMS) if stem in synonyms), None)


def _picked(values: list[Any], places: _Places) -> list[Any]:
    """The value of each field, and then a dict of those of the columns."""
    fields = [None if place is None or place >= len(values) else values[place] for place in places.fields]
    return [*fields, {name: values[place] for name, place in places.columns.items() if place < len(values)}]


def _operation(
    line: int, op: Any, source: Any, target: Any, weight: Any, columns: dict[str, Any]
) -> Operation:
    name = op.lower().replace("_", "-") if isinstance(op, str) else None
    if name not in _METHODS:
        fault = "The op is missing" if op is None else f"There is no op {op!r}"
        raise InputError(f"{fault}. The ops are {', '.join(_METHODS)}.")
    method, takes = _METHODS[name]
    values = [source, target, weight]
    for field, value in zip(_FIELDS[1 : takes[0] + 1], values, strict=False):
        if value is None:
            raise InputError(f"{name} needs a {field}.")
    for field, value in zip(_FIELDS[takes[-1] + 1 :], values[takes[-1] :], strict=True):
        if value is not None:
            raise InputError(f"{name} takes no {field}.")
    if columns and takes == (1,):
        raise InputError(f"{name} takes no {min(columns)}.")
    keys = [_key(key) for key in (source, target) if key is not None]
    return Operation(
        line, method, keys, () if weight is None or name == "remove" else (_weight(weight),), columns
    )


def _key(key: Any) -> str | int:
    if type(key) not in (str, int) or key == "":
        raise InputError(f"{json.dumps(key)} cannot be a node. A key is an integer or text.")
    if isinstance(key, str) and len(key.encode(errors="replace")) > MAX_KEY_BYTES:
        raise InputError(f"A key is longer than the limit of {MAX_KEY_BYTES:,} bytes.")
    return key


def _weight(weight: Any) -> float:
    if not _NUMBER.fullmatch(str(weight)):
        raise InputError(f"The weight {weight!r} is not a plain finite number, such as 1250.5.")
    return float(str(weight))


def _is_integer(text: str) -> bool:
    return bool(PLAIN_INTEGER.fullmatch(text)) and -(2**63) <= int(text) < 2**63


def _integer(key: str | int) -> int:
    if isinstance(key, str) and not PLAIN_INTEGER.fullmatch(key):
        raise InputError(
            f"{key!r} is not a plain integer, and the graph has integer keys. "
            "A graph that is created with --key-type text takes any key."
        )
    return int(key)
