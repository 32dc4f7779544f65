"""The flags that send a command's work to a Dask cluster."""

from dataclasses import dataclass
from typing import Any

import click

from reachdb.cli.database import Database, gathering
from reachdb.cli.flags import arguments_of, at_most_one
from reachdb.cli.output import Output
from reachdb.cli.progress import ProgressBar


@dataclass(frozen=True)
class Cluster:
    scheduler: str | None
    parts: str | None

    def is_used(self, values: dict[str, Any], *local_only: str, counting: bool = False) -> bool:
        """Whether a scheduler is named. Refuses flags that do not go with it, or that need it."""
        if self.scheduler is None:
            if self.parts is not None:
                raise click.UsageError("--parts goes with --scheduler. On one machine, pass --output FILE.")
            return False
        for name in local_only:
            at_most_one(values | {"scheduler": self.scheduler}, "scheduler", name)
        if counting and self.parts is not None:
            raise click.UsageError("Pass --count or --parts, not both.")
        if not counting and self.parts is None:
            raise click.UsageError("With --scheduler the workers write the rows. Pass --parts FOLDER.")
        return True

    def answer(self, name: str, /, database: Database, output: Output, **values: Any) -> None:
        from reachdb.queries.cluster.connection import connected
        from reachdb.reports.on_cluster import run_on

        arguments = arguments_of(name, values)
        output.check(database)
        with (
            database.viewing() as graph,
            ProgressBar() as bar,
            connected(self.scheduler or "") as client,
        ):
            output.write(run_on(client, self.parts or "", graph.asked, name, arguments), bar)


with_cluster = gathering(
    "cluster",
    Cluster,
    click.Option(
        ["--scheduler"], metavar="ADDRESS", help="Have the Dask cluster at this address do the work."
    ),
    click.Option(
        ["--parts"], metavar="FOLDER", help="Where its workers write Parquet parts. Run again to resume."
    ),
)
