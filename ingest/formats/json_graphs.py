"""Read the JSON documents that list each node's neighbours: dbt's manifest, and adjacency in three forms."""

from collections.abc import Iterable, Mapping
from typing import Any

import pyarrow as pa

from reachdb.ingest.files import File
from reachdb.ingest.formats.objects import from_graph, with_default_weight
from reachdb.ingest.limits import BULK_BYTES
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable
from reachdb.text import quoted

# Macros, docs and what is disabled are no part of the lineage.
_DBT_RESOURCES = (
    "nodes",
    "sources",
    "exposures",
    "metrics",
    "semantic_models",
    "saved_queries",
    "unit_tests",
    "functions",
)


def is_from_dbt(document: dict[str, Any]) -> bool:
    has_schema = "dbt_schema_version" in _object(document.get("metadata"))
    return has_schema or any(isinstance(document.get(name), dict) for name in ("parent_map", "child_map"))


def read_dbt(file: File, document: dict[str, Any], options: ReadOptions) -> RawTable:
    """An edge leads from each parent to its child, keyed by their unique ids."""
    schema = str(_object(document.get("metadata")).get("dbt_schema_version", "manifest"))
    if "manifest" not in schema:
        raise file.error(f"this file of dbt has no lineage ({quoted(schema)}). Load target/manifest.json.")
    resources = {key: own for name in _DBT_RESOURCES for key, own in _object(document.get(name)).items()}
    parent_map, child_map = _object(document.get("parent_map")), _object(document.get("child_map"))
    declared = {key: _object(_object(own).get("depends_on")).get("nodes") for key, own in resources.items()}
    pairs = [
        (parent, child)
        for child, parents in (declared | parent_map).items()
        for parent in _ids(file, child, parents)
    ]
    pairs += [
        (parent, child) for parent, children in child_map.items() for child in _ids(file, parent, children)
    ]
    edges: list[Any] = [(parent, child, {}) for parent, child in dict.fromkeys(pairs)]
    rows = _table(file, edges, resources | parent_map | child_map, options)
    rows.notes.append("Read as a dbt manifest, with an edge from each parent to its child.")
    return rows


def _object(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _ids(file: File, node: str, value: Any) -> list[str]:
    if value is not None and not (isinstance(value, list) and all(isinstance(key, str) for key in value)):
        raise file.error(f"the neighbours of {quoted(node)} are not a list of unique ids. Get the file anew.")
    return value or []


def is_adjacency(document: dict[str, Any]) -> bool:
    """Lists of one length may be the columns of a table, and objects its rows, unless they name each other."""
    values = list(document.values())
    if isinstance(document.get("nodes"), list) and isinstance(document.get("adjacency"), list):
        return True
    if all(isinstance(value, dict) for value in values):
        return any(key in document for value in values for key in value) and "edges" not in document
    if not all(isinstance(value, list) and all(type(key) in (int, str) for key in value) for value in values):
        return False
    is_closed = all(str(key) in document for value in values for key in value)
    return (
        "nodes" not in document
        and len(values) > 1
        and (len(set(map(len, values))) > 1 or (is_closed and any(values)))
    )


def read_neighbours(file: File, document: dict[str, Any], options: ReadOptions) -> RawTable:
    """`{"a": ["b"]}`, `{"a": {"b": weight or attributes}}`, or networkx's `adjacency_data`."""
    lists: Iterable[tuple[Any, Any]] = document.items()
    if is_networkx := isinstance(document.get("adjacency"), list) and isinstance(document.get("nodes"), list):
        if len(document["nodes"]) != len(document["adjacency"]):
            raise file.error('"nodes" and "adjacency" differ in length. Fix them.')
        lists = zip(
            (_object(node).get("id") for node in document["nodes"]), document["adjacency"], strict=True
        )
    nodes, edges = [], []
    for node, neighbours in lists:
        nodes.append(_key(file, node))
        edges += [(nodes[-1], _key(file, key), own) for key, own in _neighbours(file, node, neighbours)]
    rows = _table(file, edges, nodes, options)
    # The keys of a JSON object are text, whatever they were. An undirected graph is listed from both ends.
    rows.untyped = not is_networkx or all(type(node["id"]) is int for node in document["nodes"])
    rows.texts = set(range(2, len(rows.columns)))
    rows.notes.append("Read as an adjacency list, with an edge from each node to each of its neighbours.")
    return rows


def _neighbours(file: File, node: Any, value: Any) -> list[tuple[Any, Mapping[str, Any]]]:
    if isinstance(value, dict):
        return [(key, own if isinstance(own, dict) else {"weight": own}) for key, own in value.items()]
    if not isinstance(value, list):
        raise file.error(f"the neighbours of {quoted(node)} are neither a list nor an object. Fix them.")
    return [(own.pop("id", None), own) if isinstance(own, dict) else (own, {}) for own in value]


def _key(file: File, key: Any) -> str:
    if type(key) not in (int, str):
        raise file.error(f"keys must be integers or text, but one is {quoted(key)}. Fix it.")
    return str(key)


def _table(file: File, edges: list[Any], nodes: Iterable[str], options: ReadOptions) -> RawTable:
    file.allowance.check(sum(len(source) + len(target) for source, target, _ in edges), BULK_BYTES)
    try:
        ends = [pa.array([edge[i] for edge in edges], pa.large_string()) for i in (0, 1)]
        declared = pa.array(list(nodes), pa.large_string())
    except UnicodeError as error:
        raise file.error(f"some text is not valid Unicode ({error}). Correct it.") from None
    rows = from_graph(file.origin, ends, with_default_weight([edge[2] for edge in edges], 1.0), options)
    rows.unit, rows.nodes = "edge", declared
    return rows
