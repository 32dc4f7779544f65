"""An error's advice in the command line's words: flags and commands, where Python has options and calls."""

from typing import Any

import click

from reachdb.cli.terminal import harmless_lines
from reachdb.errors import Advice, flag, message_of

_CALLS = {
    "build_index": "`reachdb index` starts afresh",
    "condensation": "see `reachdb components`",
    "count_paths": "`reachdb count-paths`",
    "count_walks": "`reachdb count-paths --length N` counts the walks of one length.",
    "distances_from_many": "leave out --target",
    "find_cycle": "see `reachdb find-cycle`",
    "load": "Create it with `reachdb load`.",
    "name_table": "Name the one that holds the edges with --table.",
    "open_writable": "Pass --write to change the database.",
    "prefix": "Choose another prefix with --graph.",
    "refresh": "Run `reachdb index`.",
}


def advise(call: str, text: str) -> None:
    """Word a call so for the rest of this command."""
    click.get_current_context().meta.setdefault(__name__, {})[call] = text


def worded(error: BaseException, command: click.Command) -> str:
    flags: dict[Any, str] = {one.name: one.opts[0] for one in command.params if isinstance(one, click.Option)}
    calls = _CALLS | click.get_current_context().meta.get(__name__, {})

    def word(advice: Advice) -> str:
        if advice.kind == "option":
            return flag(advice.name, advice.value)
        return (flags if advice.kind == "argument" else calls).get(advice.name, advice.text)

    return harmless_lines(message_of(error).worded(word))
