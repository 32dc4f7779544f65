"""The commands on what nodes hold in the end, and on who holds them."""

from typing import Any

import click

from reachdb.cli.cluster import Cluster, with_cluster
from reachdb.cli.reading import POSITIVE, answer, at_most_one, count_flag, reading_command
from reachdb.cli.sources import from_sources


@with_cluster
@reading_command
@from_sources
@click.option("--amount", type=float, default=1.0, help="How much of each source is held, as in money.")
@click.option("--via", metavar="NODE", help="Count only what comes through this node.")
@click.option("--stop-at", metavar="NODE", multiple=True, help="Do not open this node. May be repeated.")
@click.option("--normalize", is_flag=True, help="Divide each node's weights by their total.")
@click.option("--integrated", is_flag=True, help="Drop what passes through the source again, for ownership.")
@click.option("--intermediate", is_flag=True, help="List the nodes on the way too, not only the leaves.")
@click.option("--top", type=POSITIVE, metavar="N", help="Only the largest rows of each source.")
@click.option("--unexplained", is_flag=True, help="List what is lost where weights do not total 1.")
@click.option("--paths", is_flag=True, help="List the paths that add up to the answer, heaviest first.")
@click.option("--target", metavar="NODE", help="With --paths, only those to this node.")
def look_through(cluster: Cluster, **values: Any) -> None:
    """Show what each SOURCE holds in the end.

    A holding is the sum over all walks of the product of their weights, exact through cycles.
    """
    at_most_one(values, "intermediate", "unexplained", "paths")
    at_most_one(values, "via", "paths")
    respond = cluster.answer if cluster.is_used(values, "top", "unexplained", "paths") else answer
    if values.pop("paths"):
        name, unused = "look-through-paths", ["intermediate", "unexplained", "via"]
    elif values["target"] is not None:
        raise click.UsageError("--target goes with --paths.")
    elif values["unexplained"]:
        name, unused = "unexplained", ["intermediate", "unexplained", "target"]
    else:
        name, unused = "look-through", ["unexplained", "target"]
    respond(name, **{key: value for key, value in values.items() if key not in unused})


@reading_command
@click.argument("node")
@click.option("--threshold", type=float, default=0.0, help="The least stake to list, as 0.25 for 25%.")
@click.option("--intermediate", is_flag=True, help="Also list owners that are themselves owned.")
@click.option(
    "--integrated/--plain",
    default=True,
    help="Drop what passes through an owner again (default), or count it.",
)
def owners(**values: Any) -> None:
    """Show who ultimately owns NODE, largest stake first."""
    answer("owners", **values)


@reading_command
@click.argument("nodes", nargs=-1, required=True)
@click.option("--threshold", type=float, default=0.5, help="The stake that control must exceed. [0.5]")
@click.option("--inclusive", is_flag=True, help="Exactly the threshold is enough.")
@count_flag
def controlled_by(**values: Any) -> None:
    """List what NODES control together.

    They control a node if their stakes in it, with those of all that they control, exceed the threshold.
    """
    answer("controlled-by", **values)


COMMANDS = [look_through, owners, controlled_by]
