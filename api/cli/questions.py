"""The reading commands that choose among reports, or refuse some flags together. All others are derived."""

import sys
from typing import Any

import click

from reachdb.cli.cluster import Cluster, with_cluster
from reachdb.cli.database import Database
from reachdb.cli.flags import arguments_of, at_most_one
from reachdb.cli.output import Output
from reachdb.cli.progress import ProgressBar
from reachdb.cli.readers import Reader
from reachdb.cli.reading import POSITIVE, answer, reading_command
from reachdb.cli.terminal import tell

_SUMMARIES = {"count": "cycle-counts", "by_node": "cycles-by-node", "estimate": "cycle-estimate"}
_MANY = 100_000  # cycles, from which their number is worth announcing


@reading_command("info")
def info(**values: Any) -> None:
    """Show the size of a graph and how much of it is indexed."""
    answer("info", layout="upright", **values)


@reading_command("check")
def check(**values: Any) -> None:
    """Verify the index against the edge table.

    Exits with code 1 at the first fault.
    """
    answer("check", layout="upright", **values)


@reading_command("components")
def components(**values: Any) -> None:
    """List the strongly connected components.

    There is a row for each node. Components are numbered in topological order.
    """
    at_most_one(values, "node", "count")
    answer("components", **values)


@reading_command("longest-path", "path", "shortest-paths", without=("limit",))
@click.option(
    "--longest", is_flag=True, help="Find the critical path. TARGET, or both ends, may be left open."
)
@click.option("-k", "limit", type=POSITIVE, metavar="N", help="List the N shortest paths, a row for each.")
def path(**values: Any) -> None:
    """Find the shortest path from SOURCE to TARGET."""
    at_most_one(values, "longest", "limit")
    if values.pop("longest"):
        answer("longest-path", **values)
    elif values["target"] is None:
        raise click.UsageError("Name a SOURCE and a TARGET after the DATABASE.")
    else:
        answer("shortest-paths" if values["limit"] else "path", **values)


@with_cluster
@reading_command("distances")
def distances(cluster: Cluster, **values: Any) -> None:
    """List the distances from each SOURCE.

    Without --target, there is a row for each node that a source reaches, nearest first.
    """
    (cluster.answer if cluster.is_used(values, "targets") else answer)("distances", **values)


@with_cluster
@reading_command("look-through", "unexplained", "look-through-paths")
@click.option("--unexplained", is_flag=True, help="List what is lost where weights do not total 1.")
@click.option("--paths", is_flag=True, help="List the paths that add up to the answer, heaviest first.")
def look_through(cluster: Cluster, **values: Any) -> None:
    """Show what each SOURCE holds in the end.

    A holding is the sum over all walks of the product of their weights, exact through cycles.
    """
    at_most_one(values, "intermediate", "unexplained", "paths")
    at_most_one(values, "via", "paths")
    respond = cluster.answer if cluster.is_used(values, "top", "unexplained", "paths") else answer
    paths, unexplained = values.pop("paths"), values.pop("unexplained")
    if values["target"] is not None and not paths:
        raise click.UsageError("--target goes with --paths.")
    respond("look-through-paths" if paths else "unexplained" if unexplained else "look-through", **values)


@with_cluster
@reading_command("cycles", *_SUMMARIES.values())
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
    at_most_one(values, "through", "through_row")
    on_cluster = cluster.is_used(values, "limit", "by_node", "estimate", counting=values["count"])
    (report,) = [report for flag, report in _SUMMARIES.items() if values.pop(flag)] or ["cycles"]
    if on_cluster:
        cluster.answer(report, database, output, **values)
        return
    output.check(database)
    ends_soon = report == "cycle-estimate" or (report == "cycles" and values["limit"])
    with database.reading() as reader:
        if sys.stderr.isatty() and not ends_soon:
            _announce(reader, arguments_of("cycle-estimate", values | {"limit": None}))
        with ProgressBar() as bar:
            output.write(reader.report(report, arguments_of(report, values)), bar)


def _announce(reader: Reader, search: dict[str, Any]) -> None:
    with ProgressBar():
        expected = sum(reader.report("cycle-estimate", search).read_all()["estimate"].to_pylist())
    if expected >= _MANY:
        rounded = f"{float(f'{expected:.2g}'):,.0f}" if expected < 1e15 else f"{expected:.1e}"
        tell(f"Expect about {rounded} cycles. Ctrl-C stops the search.")


COMMANDS = [info, check, components, path, distances, look_through, cycles]
