"""`reachdb cycles`."""

import sys
from typing import Any

import click

from reachdb.cli.cluster import Cluster, with_cluster
from reachdb.cli.database import Database
from reachdb.cli.output import Output
from reachdb.cli.progress import ProgressBar
from reachdb.cli.readers import Reader
from reachdb.cli.reading import POSITIVE, at_most_one, reading_command
from reachdb.cli.terminal import tell

_SUMMARIES = {"count": "cycle-counts", "by_node": "cycles-by-node", "estimate": "cycle-estimate"}
_MANY = 100_000  # cycles, from which their number is worth announcing


@with_cluster
@reading_command
@click.option("--max-length", type=POSITIVE, required=True, metavar="N", help="The most edges of a cycle.")
@click.option("--min-length", type=POSITIVE, default=1, metavar="N", help="The fewest edges of a cycle.")
@click.option("--through", metavar="NODE", help="Only cycles that visit this node.")
@click.option("--through-edge", nargs=2, metavar="SOURCE TARGET", help="Only cycles that have this edge.")
@click.option("--min-weight", type=float, help="Use no edge that weighs less.")
@click.option("--min-ratio", type=float, help="The least ratio of a weight to the one before it.")
@click.option("--max-ratio", type=float, help="The greatest such ratio.")
@click.option("--time", metavar="COLUMN", help="A column by which the edges of a cycle must be in order.")
@click.option("--window", metavar="SPAN", help="The most --time from first edge to last, as in 7d or 90m.")
@click.option("--limit", type=POSITIVE, metavar="N", help="Stop after this many rows.")
@click.option("--count", is_flag=True, help="Print how many cycles there are of each length.")
@click.option("--by-node", is_flag=True, help="Print on how many cycles each node lies, most first.")
@click.option("--estimate", is_flag=True, help="Print about what --count would, from a quick sample.")
def cycles(database: Database, output: Output, cluster: Cluster, **values: Any) -> None:
    """Find the cycles of up to --max-length edges.

    Each appears once, from its least node, with its length and its smallest weight.
    """
    at_most_one(values, *_SUMMARIES)
    at_most_one(values, "limit", "count", "estimate")
    at_most_one(values, "through", "through_edge")
    on_cluster = cluster.is_used(values, "limit", "by_node", "estimate", counting=values["count"])
    output.check(database)
    (report,) = [report for flag, report in _SUMMARIES.items() if values.pop(flag)] or ["cycles"]
    limit = values.pop("limit")
    if on_cluster:
        cluster.answer("cycles", database, output, **values)
        return
    ends_soon = report == "cycle-estimate" or (report == "cycles" and limit)
    with database.reading() as reader:
        if sys.stderr.isatty() and not ends_soon:
            _announce(reader, values)
        with ProgressBar() as bar:
            output.write(reader.report(report, values | ({"limit": limit} if limit else {})), bar)


def _announce(reader: Reader, search: dict[str, Any]) -> None:
    with ProgressBar():
        expected = sum(reader.report("cycle-estimate", search).read_all()["estimate"].to_pylist())
    if expected >= _MANY:
        rounded = f"{float(f'{expected:.2g}'):,.0f}" if expected < 1e15 else f"{expected:.1e}"
        tell(f"Expect about {rounded} cycles. Ctrl-C stops the search.")
