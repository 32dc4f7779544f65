"""Internal: the `reachdb` command.

Modules here import DuckDB, Arrow, numba and rich inside functions, so that `--help` and a mistyped
flag answer at once.
"""

from typing import Any

import click

from reachdb.cli import apply, compiling, draw, load, questions, serve, sql
from reachdb.cli.advice import worded
from reachdb.cli.process import own_process
from reachdb.cli.reading import derived_commands
from reachdb.cli.terminal import harmless_lines
from reachdb.errors import ReachDBError

INTERRUPTED = 130  # the exit code that shells give to Ctrl-C


class _Commands(click.Group):
    """Turns what a user can cause into a message and an exit code."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly
        except ReachDBError as error:
            command = self.commands[ctx.invoked_subcommand or ""]
            raise click.ClickException(worded(error, command)) from None
        except OSError as error:
            reason = f"{error.filename}: {error.strerror}." if error.filename else str(error)
            raise click.ClickException(harmless_lines(reason)) from None
        except MemoryError:
            raise click.ClickException("Out of memory. A smaller --index-memory may help.") from None
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(INTERRUPTED)


@click.group(
    cls=_Commands,
    commands=[
        load.load,
        load.index,
        apply.apply,
        *questions.COMMANDS,
        *derived_commands(),
        draw.draw,
        sql.sql,
        sql.publish,
        serve.serve,
        compiling.compile_kernels,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="reachdb")
def reachdb() -> None:
    """Ask path questions of a weighted directed graph in a DuckDB file.

    \b
    reachdb load roads.duckdb roads.csv
    reachdb path roads.duckdb Aston Derby
    """


def main() -> None:
    with own_process():
        reachdb(prog_name="reachdb")
