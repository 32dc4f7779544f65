"""The commands on the graph as a whole, and on sets of its nodes."""

from typing import Any

import click

from reachdb.cli.reading import NATURAL, POSITIVE, answer, at_most_one, count_flag, reading_command

_max_hops = click.option("--max-hops", type=NATURAL, metavar="N", help="Only those within N edges.")


@reading_command
def info(**values: Any) -> None:
    """Show the size of a graph and how much of it is indexed."""
    answer("info", layout="upright", **values)


@reading_command
def check(**values: Any) -> None:
    """Verify the index against the edge table.

    Exits with code 1 at the first fault.
    """
    answer("check", layout="upright", **values)


@reading_command
@click.argument("node")
@_max_hops
@count_flag
def descendants(**values: Any) -> None:
    """List the nodes that NODE reaches."""
    answer("descendants", **values)


@reading_command
@click.argument("node")
@_max_hops
@count_flag
def ancestors(**values: Any) -> None:
    """List the nodes that reach NODE."""
    answer("ancestors", **values)


@reading_command
@click.option("--weak", is_flag=True, help="Join nodes by edges in either direction.")
@click.option("--of", "node", metavar="NODE", help="Only the component of this node.")
@click.option("--min-size", type=POSITIVE, default=1, metavar="N", help="Only those of N nodes or more.")
@count_flag
def components(**values: Any) -> None:
    """List the strongly connected components.

    There is a row for each node. Components are numbered in topological order.
    """
    at_most_one(values, "node", "count")
    answer("components", **values)


@reading_command
def toposort(**values: Any) -> None:
    """List all nodes in topological order.

    A node's generation is the most edges on a path that ends at it. A cycle is an error, which shows it.
    """
    answer("toposort", **values)


COMMANDS = [info, check, descendants, ancestors, components, toposort]
