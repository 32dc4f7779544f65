"""The SQL prompt: statements of several lines, line editing and history."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from textwrap import fill

import click

from reachdb.cli.advice import worded
from reachdb.cli.flags import FUNCTIONS
from reachdb.cli.terminal import Terminated, tell
from reachdb.errors import ReachDBError

_HISTORY_LINES = 1000
_QUOTED_OR_COMMENT = re.compile(r"""'[^']*'|"[^"]*"|\$([^\W\d]*)\$.*?\$\1\$|--[^\n]*|/\*.*?\*/""", re.DOTALL)
_OPENING = re.compile(r"""['"]|\$[^\W\d]*\$|/\*""")
_LEAVING = {".quit", ".exit", "quit", "exit", "\\q"}
_HELP = """\
End each statement with a semicolon. Ctrl-C cancels one, and Ctrl-D or .quit leaves.
.tables lists the tables. Beside DuckDB's own functions there are"""


def converse(run: Callable[[str], None], title: str) -> None:
    """Give each statement that is typed to `run`. An error or Ctrl-C ends only that statement."""
    tell(f"SQL on {title}. End a statement with a semicolon. Type .help for more, or .quit to leave.")
    with _history():
        while True:
            try:
                if (entry := _read_entry()) is None:
                    return
                if entry:
                    run(entry)
            except Terminated:
                raise
            except KeyboardInterrupt:
                tell("")
            except ReachDBError as error:
                tell(f"Error: {worded(error, click.get_current_context().command)}")


def _read_entry() -> str | None:
    """A whole statement, nothing for a line that needs none, or None to leave."""
    try:
        text = input("reachdb> ")
        word = text.strip().rstrip(";").lower()
        if word in _LEAVING:
            return None
        if word == ".tables":
            return "SHOW TABLES"
        if word.startswith((".", "\\")) or word == "help":
            tell(_HELP)
            for kind, functions in FUNCTIONS.items():
                tell(
                    fill(
                        ", ".join(functions.values()),
                        100,
                        initial_indent=f"  {kind}   ",
                        subsequent_indent=" " * 11,
                    )
                )
            return ""
        while not _is_complete(text):
            text += "\n" + input("     ... ")
    except EOFError:
        tell("")
        return None
    except UnicodeError:
        tell("Error: That is not valid text in the terminal's encoding.")
        return ""
    return text if _bare(text).strip("; \t\n") else ""


def _is_complete(text: str) -> bool:
    bare = _bare(text).strip()
    return not bare or (bare.endswith(";") and not _OPENING.search(bare))


def _bare(text: str) -> str:
    """Without comments, and with a letter for whatever is quoted."""
    return _QUOTED_OR_COMMENT.sub(lambda found: " " if found[0][0] in "-/" else "x", text)


@contextmanager
def _history() -> Iterator[None]:
    """Where Python has no readline, or the file cannot be written, the prompt does without."""
    try:
        import readline
    except ImportError:
        yield
        return
    state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    file = Path(state, "reachdb", "history")
    readline.parse_and_bind("tab: tab-insert")  # or pasted SQL would lose its tabs to completion
    readline.set_history_length(_HISTORY_LINES)
    with suppress(OSError):
        file.parent.mkdir(0o700, parents=True, exist_ok=True)
        file.touch(0o600)
        readline.read_history_file(file)
    earlier = readline.get_current_history_length()
    try:
        yield
    finally:
        with suppress(OSError):
            if hasattr(readline, "append_history_file"):  # so that two prompts keep each other's lines
                readline.append_history_file(readline.get_current_history_length() - earlier, file)
            else:  # libedit
                readline.write_history_file(file)
