"""`reachdb draw`, whose flags mirror the options of `Graph.draw`."""

import sys
from typing import Any

import click

from reachdb.cli.database import Database, on_view
from reachdb.cli.flags import arguments_of, flags_of
from reachdb.cli.output import check_destination, destination, format_of
from reachdb.cli.progress import ProgressBar
from reachdb.cli.terminal import tell
from reachdb.drawing.result import FORMATS, SUFFIXES, Drawing, content_of


@on_view
@click.command(params=flags_of("draw"))
@click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, readable=False, writable=True, allow_dash=True),
    help="Write to this file, in the format of its suffix.",
)
@click.option("--format", type=click.Choice(FORMATS), help="By default that of --output, or else DOT.")
def draw(database: Database, output: str | None, format: str | None, **values: Any) -> None:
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
    arguments = {"view": "graph", "nodes": []} | arguments_of("draw", values)
    with database.reading() as reader, ProgressBar():
        answer = reader.report("draw", arguments).read_all()
    drawing = Drawing(answer["dot"][0].as_py(), answer["mermaid"][0].as_py(), notes_of(answer.schema))
    content = content_of(drawing, format)
    with destination(output) as stream:
        stream.write(content)
    for note in drawing.notes:
        tell(note)
    if drawing.notes:
        tell("--max-nodes shows more.")
