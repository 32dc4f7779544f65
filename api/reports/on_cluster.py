"""The reports that a cluster can compute, from the arguments of their namesakes.

They write files and call other machines, so `run` does not offer them, and nor does a server.
"""

from typing import TYPE_CHECKING, Any

import pyarrow as pa

from reachdb.queries.context import Context
from reachdb.queries.registry import QUERIES
from reachdb.reports.catalog import rows_in
from reachdb.reports.rows import whole
from reachdb.reports.running import prepared
from reachdb.reports.sources import chosen

if TYPE_CHECKING:
    from distributed import Client


def run_on(
    client: "Client", parts: str, graph: Context, name: str, arguments: dict[str, Any]
) -> pa.RecordBatchReader:
    """The counts of cycles, or else how many rows the workers have written to the folder `parts`."""
    graph, given = prepared(graph, name, arguments)
    if name == "cycle-counts":
        return rows_in(graph, QUERIES["count_cycles"].columns, graph.count_cycles(client=client, **given))
    if name == "cycles":
        rows = graph.write_cycles(parts, client=client, **given)
    else:
        method: Any = graph.distances_from_many if name == "distances" else graph.look_through_many
        written = method(chosen(graph, given.pop("sources")), client=client, path=parts, **given)
        rows = sum(written["rows"].to_pylist())
    return whole(pa.table({"folder": [parts], "rows": [rows]}))
