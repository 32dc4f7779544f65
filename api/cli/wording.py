"""Errors are worded for Python. On the command line, their advice must name flags and commands instead."""

import re

import click

_ADVICE = {
    "Use count_walks or all_simple_paths.": "`reachdb count-paths --length N` counts the walks of one length.",
    "or use condensation().": "or see `reachdb components`.",
    "or use find_cycle() for one of any length.": "or see `reachdb components --min-size 2`.",
    "Call refresh().": "Run `reachdb index`.",
    "build_index() starts afresh": "`reachdb index` starts afresh",
    "The graph was opened with read_only=True. Open it without, to change the database.": (
        "Pass --write to change the database."
    ),
    "Name the table that holds the edges.": "Name the one that holds the edges with --table.",
    "Create it by loading edges into it.": "Create it with `reachdb load`.",
}
# The first of these that matches wins, so that nothing changes within quotes, where the user's text is.
_PHRASE = re.compile(
    r"""(?<!\w)'[^'\n]*'|"[^"\n]*"|"""
    r"""\b\w+=(?:'[^'\n]*'|[\w.]*) \((?P<flag>--[\w-]+(?: (?:'[^'\n]*'|[^\s)]+))?)\)|"""  # scale=0.01 (--scale 0.01)
    r"(?<!\S)[a-z]+_[a-z]+(?=[,.]?(?:\s|$))"  # max_length
)


def reworded(message: str, command: click.Command) -> str:
    for python, shell in _ADVICE.items():
        message = message.replace(python, shell)
    flags = {option.name: option.opts[0] for option in command.params}
    return _PHRASE.sub(lambda found: found["flag"] or flags.get(found[0], found[0]), message)
