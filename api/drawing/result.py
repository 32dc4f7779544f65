"""`Drawing`: a finished picture, in each format."""

import os
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path

from reachdb.descriptors import refuse_open_database
from reachdb.errors import InputError, ReachDBError, argument

FORMATS = ("svg", "png", "dot", "mermaid")
SUFFIXES = {".svg": "svg", ".png": "png", ".dot": "dot", ".gv": "dot", ".mmd": "mermaid"}
_PNG_DPI = 144


class Drawing:
    """A picture from `Graph.draw`. It shows itself in a notebook, and needs the graph no more.

    `notes` says what was left out, as the caption does, and is empty if the picture is whole.
    """

    def __init__(self, dot: str, mermaid: str, notes: Iterable[str]) -> None:
        self._dot, self._mermaid = dot, mermaid
        self.notes = tuple(notes)

    def __repr__(self) -> str:
        return " ".join(["<reachdb.Drawing: save() it, or show it in a notebook.", *self.notes]) + ">"

    def to_dot(self) -> str:
        """The picture in Graphviz's language."""
        return self._dot

    def to_mermaid(self) -> str:
        """The picture as a Mermaid flowchart, for Markdown."""
        return self._mermaid

    def to_svg(self) -> str:
        """The picture as SVG. Runs Graphviz."""
        return self._laid_out("-Tsvg").decode()

    def to_png(self) -> bytes:
        """The picture as PNG. Runs Graphviz."""
        return self._laid_out("-Tpng", f"-Gdpi={_PNG_DPI}")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file in the format of its suffix: .svg, .png, .dot, .gv or .mmd. It appears only once whole.

        >>> g.draw().save("graph.mmd")
        """
        from reachdb.storage.parquet import local_path, replacing

        file = local_path(path, "path")
        if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
            raise InputError(f"No format goes with {suffix!r}. End the path in one of {', '.join(SUFFIXES)}.")
        refuse_open_database(file)
        content = content_of(self, SUFFIXES[suffix])
        with replacing(file) as stream:
            stream.write(content)

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, str]:
        if shutil.which("dot"):
            return {"image/svg+xml": self.to_svg()}
        return {"text/markdown": f"```mermaid\n{self._mermaid}```\n\nInstall Graphviz for a better layout."}

    def _laid_out(self, *flags: str) -> bytes:
        program = shutil.which("dot")
        if program is None:
            raise ReachDBError(
                "SVG and PNG need Graphviz, and its program `dot` is not on the PATH. Install it, as with "
                "`apt install graphviz` or `brew install graphviz`, or ask for DOT or Mermaid."
            )
        done = subprocess.run([program, *flags], input=self._dot.encode(), capture_output=True, check=False)
        if done.returncode or not done.stdout:
            reason = done.stderr.decode(errors="replace").strip()[-300:] or f"exit code {done.returncode}"
            raise ReachDBError(
                f"Graphviz failed ({reason}). Lower " + argument("max_nodes") + ", or ask for Mermaid."
            )
        return done.stdout


def content_of(drawing: Drawing, format: str) -> bytes:
    content = getattr(drawing, f"to_{format}")()
    return content if isinstance(content, bytes) else content.encode()
