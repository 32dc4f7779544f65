"""`reachdb compile`."""

from pathlib import Path

import click

from reachdb.cli.progress import ProgressBar
from reachdb.cli.terminal import tell


@click.command("compile")
@click.option(
    "--into",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Write all the code here, to build a package with it.",
)
def compile_kernels(into: Path | None) -> None:
    """Compile everything now, so that no first use has to wait.

    For a Dockerfile. It uses all cores, and the code runs on any CPU of this architecture.
    """
    with ProgressBar():
        from reachdb.engine.precompile import compile_ahead, entry_kernels

        kernels = entry_kernels()
        folder, compiled = compile_ahead(kernels, into)
    tell(f"Compiled {compiled:,} kernels into {folder}." if compiled else "All kernels are compiled already.")
