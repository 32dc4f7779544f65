"""`reachdb serve`."""

from contextlib import suppress
from typing import TYPE_CHECKING

import click

from reachdb.cli.database import Database, on_database
from reachdb.cli.progress import ProgressBar
from reachdb.cli.terminal import tell

if TYPE_CHECKING:
    from reachdb.graph.graph import Graph


@on_database
@click.command()
@click.option(
    "--timeout",
    type=float,
    default=60.0,
    metavar="SECONDS",
    help="End a request that gives no rows this long. [60]",
)
@click.option(
    "--memory",
    default="2GB",
    metavar="SIZE",
    help="End a request during which the server grows this much. [2GB]",
)
def serve(database: Database, timeout: float, memory: str) -> None:
    """Keep a graph open, and answer other processes.

    Offers read-only SQL over Arrow Flight on 127.0.0.1 until Ctrl-C. The reading commands find the
    server by themselves, and so need not load the graph.
    """
    with _opened(database) as graph:
        with ProgressBar():
            server = graph.serve(timeout=timeout, memory=memory)
        with server, suppress(KeyboardInterrupt):
            tell(f"Serving {database.path} at {server.location}. Ctrl-C stops it.")
            server.wait()


def _opened(database: Database) -> "Graph":
    """The usual advice on a locked file is to run this very command."""
    from reachdb.errors import LockedError
    from reachdb.server.client import refuse_second_server

    refuse_second_server(database.path)
    try:
        return database.open(read_only=True)
    except LockedError:
        raise LockedError(
            f"{database.path} is locked: another process has it open, and only that one can serve it. "
            "Call g.serve() there, or pass --serve to `reachdb apply`."
        ) from None
