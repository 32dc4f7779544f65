"""Keep the two sides of a bipartite graph apart, where each is numbered on its own: user 1 is not film 1."""

import pyarrow as pa
import pyarrow.compute as pc

from reachdb.errors import option
from reachdb.ingest import names
from reachdb.ingest.edges.roles import Roles
from reachdb.ingest.names import vocabulary
from reachdb.ingest.options import ReadOptions
from reachdb.ingest.raw import RawTable
from reachdb.text import quoted

_PEOPLE = {"user", "customer", "member", "student", "author", "actor", "patient", "reviewer", "person"}
_THINGS = vocabulary(
    "item movie film product book song track artist album game course paper article post tag group",
    "business venue order",
)


def on_their_sides(rows: RawTable, roles: Roles) -> None:
    for side, end in (("left", roles.source), ("right", roles.target)):
        if end is not None:
            prefix, nothing = (pa.scalar(text, pa.large_string()) for text in (f"{side}:", ""))
            rows.columns[end] = pc.binary_join_element_wise(
                prefix, rows.columns[end].cast(pa.large_string()), nothing
            )
    if rows.nodes is not None:
        rows.nodes = None
        rows.notes.append("Left out the nodes without edges, whose side is not known.")


def check_sides(
    rows: RawTable, roles: Roles, options: ReadOptions, source: pa.ChunkedArray, target: pa.ChunkedArray
) -> None:
    kinds = {names.stem(rows.names[end]) for end in roles[:2] if end is not None}
    by_name = bool(kinds & _PEOPLE and kinds & _THINGS) and pa.types.is_integer(source.type)
    if options.bipartite is not None or not (rows.called_bipartite or by_name):
        return
    if not len(shared := source.filter(pc.is_in(source, target))):
        return
    doubt = (
        f"{quoted(shared[0])} is both a source and a target, but the two sides seem to be numbered separately. Pass "
        + option("bipartite", True)
        + ' to keep them apart as "left:1" and "right:1", or '
        + option("bipartite", False)
        + " if equal keys are one node."
    )
    if rows.called_bipartite or (options.source is None and options.target is None):
        raise rows.error("the graph is bipartite. " + doubt)
    rows.notes.append(doubt)
