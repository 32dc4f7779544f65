"""`reachdb apply`: a stream of operations, committed and acknowledged batch by batch."""

import io
import json
import sys
import time
from collections.abc import Iterator
from contextlib import nullcontext
from typing import TYPE_CHECKING, cast

import click

from reachdb.cli.database import Database, on_database
from reachdb.cli.progress import ProgressBar
from reachdb.cli.reading import NATURAL, POSITIVE
from reachdb.descriptors import refuse_open_database
from reachdb.errors import ReachDBError, message_of

if TYPE_CHECKING:
    from reachdb.cli.opened import OpenedGraph
    from reachdb.cli.operations import Operation
    from reachdb.cli.standing import Watches, Window
    from reachdb.storage.edge_table import EdgeTable


@on_database
@click.command()
@click.argument("file", type=click.Path(readable=False, allow_dash=True))
@click.option(
    "--batch-size",
    type=POSITIVE,
    default=10_000,
    metavar="N",
    help="The most operations of a commit. [10000]",
)
@click.option(
    "--max-wait",
    type=click.FloatRange(0, 86_400),
    default=0.2,
    metavar="SECONDS",
    help="How long an operation from a pipe may wait for others to fill its batch. [0.2]",
)
@click.option("--after-line", type=NATURAL, default=0, metavar="N", help="Resume after this line.")
@click.option("--key-type", type=click.Choice(["integer", "text"]), help="The type of a new graph's keys.")
@click.option("--serve", is_flag=True, help="Meanwhile, let the reading commands see what is committed.")
@click.option("--journal", is_flag=True, help="Commit to a journal, which is quicker for small batches.")
@click.option(
    "--watch",
    multiple=True,
    metavar="QUERY",
    help='Print how each batch changes an answer, as in "descendants Aston --max-hops 3". May be repeated.',
)
@click.option("--log", metavar="TABLE", help="Also write those changes to this table, in the batch's commit.")
@click.option(
    "--expire",
    nargs=2,
    metavar="COLUMN SPAN",
    help="Keep only the rows whose time is within SPAN of the latest, as in --expire seen 7d.",
)
@click.option("--drop-nodes", is_flag=True, help="Also remove the nodes that --expire leaves without edges.")
def apply(
    database: Database,
    file: str,
    batch_size: int,
    max_wait: float,
    after_line: int,
    key_type: str | None,
    serve: bool,
    journal: bool,
    watch: tuple[str, ...],
    log: str | None,
    expire: tuple[str, str] | None,
    drop_nodes: bool,
) -> None:
    """Apply a stream of add, set and remove operations.

    FILE, or standard input for -, holds CSV or JSON Lines. Each batch is all or nothing, and is
    acknowledged by a line on standard output once it is durable. A field that names another column of
    the table fills it for add, and picks among parallel rows for set and remove.

    \b
    op,source,target,weight
    add,Aston,Derby,41
    set,Aston,Derby,38.5
    remove,Aston,Derby

    \b
    {"op": "add", "source": "Aston", "target": "Derby", "weight": 41}
    """
    if log is not None and not watch:
        raise click.UsageError("--log goes with --watch.")
    if drop_nodes and not expire:
        raise click.UsageError("--drop-nodes goes with --expire.")
    from reachdb.cli.standing import Request, Watches, Window

    requests = [Request.parse(text) for text in dict.fromkeys(watch)]
    if file != "-":
        refuse_open_database(file)
    with (
        nullcontext(sys.stdin.buffer) if file == "-" else open(file, "rb") as stream,
        database.creating(key_type, journal) as graph,
        graph.serve() if serve else nullcontext(),
        ProgressBar() as bar,
    ):
        job = _Job(
            cast(io.BufferedIOBase, stream),
            "standard input" if file == "-" else file,
            after_line,
            graph.live.table,
        )
        window = Window(graph, *expire, drop_nodes) if expire else None
        watches, total = Watches(graph, requests, log), 0
        if not graph.live.key_type_is_open:
            watches.begin(graph.live.table.key_type)
        for batch in job.batches(batch_size, max_wait):
            expired = job.commit(graph, batch, watches, window)
            total += len(batch)
            receipt = {"committed": len(batch), "total": total, "line": batch[-1].line}
            receipt |= {"expired": expired} if window else {}
            bar.make_way(sys.stdout)
            click.echo("\n".join([*watches.lines(batch[-1].line), json.dumps(receipt)]))


class _Job:
    def __init__(self, stream: io.BufferedIOBase, origin: str, after_line: int, table: "EdgeTable") -> None:
        from reachdb.cli.feed import Feed
        from reachdb.cli.operations import Operations

        self._feed = Feed(stream)
        self._operations = Operations(self._feed, table)
        self._origin = origin
        self._committed = after_line  # the last line that is in the database

    def batches(self, size: int, max_wait: float) -> Iterator[list["Operation"]]:
        """A batch is complete before its transaction starts, so no reader waits for a slow producer."""
        batch: list[Operation] = []
        deadline = 0.0
        try:
            for operation in self._operations:
                if operation and operation.line > self._committed:
                    if not batch:
                        deadline = time.monotonic() + max_wait
                    batch.append(operation)
                if batch and (len(batch) == size or not self._feed.ready(deadline)):
                    yield batch
                    batch = []
        except ReachDBError as error:
            raise self._failure(error, self._feed.line) from None
        if batch:
            yield batch

    def commit(
        self, graph: "OpenedGraph", batch: list["Operation"], watches: "Watches", window: "Window | None"
    ) -> int:
        """Returns how many rows have expired."""
        from reachdb.cli.operations import perform

        key_type, line = self._operations.key_type(graph, batch), None
        try:
            watches.begin(key_type)
            with graph.transaction():
                for operation in batch:
                    line = operation.line
                    perform(graph, operation, key_type)
                line = None
                expired = window.slide() if window else 0
        except ReachDBError as error:
            raise self._failure(error, line) from None
        self._committed = batch[-1].line
        return expired

    def _failure(self, error: ReachDBError, line: int | None) -> ReachDBError:
        place = f"{self._origin}, line {line}: " if line else ""
        outcome = (
            f"Nothing after line {self._committed} was applied. To resume, pass --after-line {self._committed}."
            if self._committed
            else "Nothing was applied."
        )
        return ReachDBError(place + message_of(error) + f"\n{outcome}")
