"""`reachdb draw`, whose flags mirror the options of `Graph.draw`."""

import sys
from typing import Any

import click

from reachdb.cli.database import Database, on_database
from reachdb.cli.output import check_destination, destination, format_of
from reachdb.cli.progress import ProgressBar
from reachdb.cli.reading import NATURAL, POSITIVE
from reachdb.cli.terminal import tell
from reachdb.drawing.result import FORMATS, SUFFIXES, Drawing


@on_database
@click.command()
@click.argument("view", default="graph")
@click.argument("nodes", nargs=-1)
@click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, readable=False, writable=True, allow_dash=True),
    help="Write to this file, in the format of its suffix.",
)
@click.option("--format", type=click.Choice(FORMATS), help="By default that of --output, or else DOT.")
@click.option(
    "--max-nodes", type=click.IntRange(min=2), metavar="N", help="Cut a larger answer to this. [25]"
)
@click.option("-k", type=POSITIVE, metavar="N", help="path: the N shortest paths. [1]")
@click.option("--hops", type=NATURAL, metavar="N", help="around: how far to go. [1]")
@click.option("--direction", type=click.Choice(["both", "out", "in"]), help="around: which way to go. [both]")
@click.option("--amount", type=float, help="look-through: how much of the source is held. [1]")
@click.option(
    "--stop-at", metavar="NODE", multiple=True, help="look-through: a node not to open. Repeatable."
)
@click.option("--integrated", is_flag=True, help="look-through: drop what passes through the source again.")
@click.option("--normalize", is_flag=True, help="look-through: divide each node's weights by their total.")
@click.option("--max-length", type=POSITIVE, metavar="N", help="cycles: the most edges. Required.")
@click.option("--min-length", type=POSITIVE, metavar="N", help="cycles: the fewest edges. [1]")
@click.option("--min-weight", type=float, help="cycles: use no edge that weighs less.")
def draw(
    database: Database,
    view: str,
    nodes: tuple[str, ...],
    output: str | None,
    format: str | None,
    **options: Any,
) -> None:
    """Draw a path, a neighbourhood, a look-through or cycles.

    \b
    VIEW and NODES are one of:
      graph [NODE...]
      path SOURCE TARGET
      around NODE
      look-through SOURCE [TARGET]
      cycles [NODE]
    """
    from reachdb.reports.rows import notes_of

    to_file = output not in (None, "-")
    format = format or (format_of(output or "", SUFFIXES) if to_file else "dot")
    if format == "png" and not to_file and sys.stdout.isatty():
        raise click.UsageError("PNG is not for a terminal. Pass --output FILE.")
    check_destination(output, database)
    given = {name: value for name, value in options.items() if value is not False and value not in (None, ())}
    with database.reading() as reader, ProgressBar():
        answer = reader.report("draw", {"view": view, "nodes": list(nodes), **given}).read_all()
    drawing = Drawing(answer["dot"][0].as_py(), answer["mermaid"][0].as_py(), notes_of(answer.schema))
    content = drawing._content(format)
    with destination(output) as stream:
        stream.write(content)
    for note in drawing.notes:
        tell(note)
    if drawing.notes:
        tell("--max-nodes shows more.")
