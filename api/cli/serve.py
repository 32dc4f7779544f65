"""`reachdb serve`."""

from contextlib import suppress

import click

from reachdb.cli.advice import advise
from reachdb.cli.database import Database, on_database
from reachdb.cli.progress import ProgressBar
from reachdb.cli.terminal import tell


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
    from reachdb.server.client import refuse_second_server

    refuse_second_server(database.path)
    advise(
        "serve", "As only that one can serve it, call g.serve() there, or pass --serve to `reachdb apply`."
    )
    with database.open(read_only=True) as graph:
        with ProgressBar():
            server = graph.serve(timeout=timeout, memory=memory)
        with server, suppress(KeyboardInterrupt):
            tell(f"Serving {database.path} at {server.location}. Ctrl-C stops it.")
            server.wait()
