"""The commands on paths between nodes."""

from typing import Any

import click

from reachdb.cli.cluster import Cluster, with_cluster
from reachdb.cli.reading import NATURAL, POSITIVE, answer, at_most_one, count_flag, reading_command
from reachdb.cli.sources import from_sources

_hops = click.option("--hops", is_flag=True, help="Count edges instead of adding weights.")


@reading_command
@click.argument("source", required=False)
@click.argument("target", required=False)
@_hops
@click.option(
    "--longest", is_flag=True, help="Find the critical path. TARGET, or both ends, may be left open."
)
@click.option("-k", type=POSITIVE, metavar="N", help="List the N shortest paths, a row for each.")
def path(**values: Any) -> None:
    """Find the shortest path from SOURCE to TARGET."""
    at_most_one(values, "longest", "k")
    longest, most = values.pop("longest"), values.pop("k")
    if longest:
        answer("longest-path", **values)
    elif values["target"] is None:
        raise click.UsageError("Name a SOURCE and a TARGET after the DATABASE.")
    elif most:
        answer("shortest-paths", limit=most, **values)
    else:
        answer("path", **values)


@with_cluster
@reading_command
@from_sources
@click.option(
    "--target", "targets", metavar="NODE", multiple=True, help="Only to this node. May be repeated."
)
@click.option("--cutoff", type=float, help="Leave out what is farther.")
@_hops
def distances(cluster: Cluster, **values: Any) -> None:
    """List the distances from each SOURCE.

    Without --target, there is a row for each node that a source reaches, nearest first.
    """
    (cluster.answer if cluster.is_used(values, "targets") else answer)("distances", **values)


@reading_command
@click.argument("source")
@click.argument("target")
@click.option(
    "--length", type=NATURAL, metavar="N", help="Count the walks of N edges, which may go round cycles."
)
def count_paths(**values: Any) -> None:
    """Count the paths from SOURCE to TARGET, exactly."""
    answer("count-paths", **values)


@reading_command
@click.argument("source")
@click.argument("target")
@count_flag
def between(**values: Any) -> None:
    """List the nodes on the way from SOURCE to TARGET."""
    answer("between", **values)


COMMANDS = [path, distances, count_paths, between]
