"""The reports that a cluster can compute, from the arguments of their namesakes.

They write files and call other machines, so `run` does not offer them, and nor does a server.
"""

from typing import TYPE_CHECKING, Any

import pyarrow as pa

from reachdb.queries.context import Context
from reachdb.reports import cycles as cycle_reports
from reachdb.reports import look_through as holding_reports
from reachdb.reports import paths as path_reports
from reachdb.reports.arguments import converted
from reachdb.reports.rows import whole
from reachdb.reports.sources import chosen

if TYPE_CHECKING:
    from distributed import Client


def cycles(
    graph: Context, client: "Client", parts: str | None, arguments: dict[str, Any]
) -> pa.RecordBatchReader:
    search: Any = converted(graph, cycle_reports.cycles, arguments)
    options = cycle_reports.options_of(graph, search)
    if parts is None:
        return cycle_reports.count_rows(graph.count_cycles(client=client, **options))
    return _summary(parts, graph.write_cycles(parts, client=client, **options))


def look_through(
    graph: Context, client: "Client", parts: str, arguments: dict[str, Any]
) -> pa.RecordBatchReader:
    options = converted(graph, holding_reports.look_through, arguments)
    del options["top"]
    sources, leaves_only = chosen(graph, options.pop("sources")), not options.pop("intermediate")
    written = graph.look_through_many(sources, leaves_only=leaves_only, client=client, path=parts, **options)
    return _summary(parts, sum(written["rows"].to_pylist()))


def distances(
    graph: Context, client: "Client", parts: str, arguments: dict[str, Any]
) -> pa.RecordBatchReader:
    options = converted(graph, path_reports.distances, arguments)
    sources, weighted = chosen(graph, options["sources"]), not options["hops"]
    written = graph.distances_from_many(
        sources, options["cutoff"], weighted=weighted, client=client, path=parts
    )
    return _summary(parts, sum(written["rows"].to_pylist()))


def _summary(parts: str, rows: int) -> pa.RecordBatchReader:
    return whole(pa.table({"folder": [parts], "rows": [rows]}))
