"""`reachdb load`, whose flags mirror the options of `Graph.load`, and `reachdb index`."""

import sys
from typing import Any

import click

from reachdb.cli.database import Database, on_database
from reachdb.cli.progress import ProgressBar
from reachdb.cli.terminal import harmless_lines
from reachdb.text import counted


@on_database
@click.command()
@click.argument("file", required=False, type=click.Path(readable=False, allow_dash=True))
@click.option(
    "--source", metavar="COLUMN", help="The file's column of sources: a name, or a position from 0."
)
@click.option("--target", metavar="COLUMN", help="The file's column of targets.")
@click.option("--weight", metavar="COLUMN", help="The file's column of weights.")
@click.option("--no-weight", is_flag=True, help="Take no column as the weight: every edge weighs 1.")
@click.option("--reverse-weight", metavar="COLUMN", help="The weight of the way back; negative for none.")
@click.option("--level", metavar="COLUMN", help="The levels or outline numbers of an indented bill.")
@click.option("--time", metavar="COLUMN", help="A column to read as dates or times.")
@click.option("--fixed-source", metavar="NODE", help="The source of every edge, for a file without one.")
@click.option("--where", metavar="SQL", help="Load only the rows that meet this condition.")
@click.option(
    "--undirected/--no-undirected",
    default=None,
    help="Add each edge both ways, or as written, whatever a column says.",
)
@click.option(
    "--bipartite/--no-bipartite", default=None, help="Whether sources and targets are numbered apart."
)
@click.option("--scale", type=float, default=1.0, help="Multiply the weights, as by 0.01 for percentages.")
@click.option("--key-type", type=click.Choice(["integer", "text"]), help="The type of a new graph's keys.")
@click.option("--skip-bad-rows", is_flag=True, help="Count and show bad rows, and load the others.")
@click.option("--bounds-as-zero", is_flag=True, help="Take a weight such as <0.01% as 0.")
@click.option(
    "--size-limits/--no-size-limits", default=True, help="Whether to limit what a small file may cost."
)
@click.option(
    "--format",
    metavar="FORMAT",
    help="csv, parquet, json, xlsx, mtx, dimacs, graphml, gml, pajek, dot or adjlist.",
)
@click.option("--delimiter", metavar="CHARACTER", help="What separates fields; also 'tab' or 'space'.")
@click.option("--header/--no-header", default=None, help="Whether the first row names the columns.")
@click.option("--encoding", metavar="NAME", help="The encoding of the text, such as cp1251.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark.")
@click.option("--date-format", metavar="PATTERN", help="How --time is written, such as %d/%m/%Y.")
@click.option("--sheet", metavar="SHEET", help="The sheet of a workbook: a name, or a position from 0.")
@click.option(
    "--new-columns/--no-new-columns",
    default=True,
    help="Add the columns that the table lacks, or refuse them.",
)
@click.option("--replace", is_flag=True, help="First remove all nodes and edges.")
@click.option("--lazy", is_flag=True, help="Leave the bitmaps to be computed as queries need them.")
def load(database: Database, file: str | None, no_weight: bool, **options: Any) -> None:
    """Add the edges of a file to a graph, and index them.

    Creates DATABASE if need be. Without FILE, or with -, reads standard input. Whatever no flag
    settles is detected. If a row is bad, nothing is loaded.
    """
    if file is None and sys.stdin.isatty():
        raise click.UsageError("Name the FILE to load into DATABASE, or pipe it in.")
    if no_weight:
        if options["weight"] is not None:
            raise click.UsageError("Pass --weight or --no-weight, not both.")
        options["weight"] = False
    with database.creating() as graph, ProgressBar():
        before = 0 if options["replace"] else graph.stats()["edges"]
        report = graph.load("-" if file is None else file, **options)
        stats = graph.stats()
    size = f"The graph has {counted(stats['nodes'], 'node')} and {counted(stats['edges'], 'edge')}"
    earlier = f", {before:,} of them from before (--replace starts afresh)" if before else ""
    click.echo(harmless_lines(f"{report}\n{size}{earlier}."))


@on_database
@click.command()
@click.option("--hierarchy", is_flag=True, help="Also build the shortcuts that speed up distances on roads.")
def index(database: Database, hierarchy: bool) -> None:
    """Index a graph in full, and save the index.

    Use it after `load --lazy`, after many edits, or on a table that another program filled.
    """
    with database.changing() as graph, ProgressBar():
        graph.build_index()
        built = hierarchy and graph.build_hierarchy()
        stats = graph.stats()
    indexed, components = stats["indexed_components"], stats["components"]
    rest = " A larger --index-memory would hold more." if indexed < components else ""
    click.echo(f"Indexed {indexed:,} of {counted(components, 'component')}.{rest}")
    if built:
        click.echo("Built the hierarchy, and saved its order.")
    elif hierarchy:
        click.echo("Built no hierarchy: the graph has no small separators, or --index-memory has no room.")
