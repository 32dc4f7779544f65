"""The arguments and flags of the reports, from `declared.json`.

The declarations stand beside the methods, and importing those takes ten times as long as `--help` may. So
docs/make_reference.py copies them to that file, and a test fails if it is out of date.
"""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from reachdb.cli.terminal import read_text
from reachdb.queries.registry import Parameter

DECLARED = Path(__file__).with_name("declared.json")

_declared = json.loads(DECLARED.read_bytes())
HELP: dict[str, str] = {name: report["help"] for name, report in _declared["reports"].items()}
PARAMETERS = {
    name: {one.outer_name: one for one in (Parameter(**fields) for fields in report["parameters"])}
    for name, report in _declared["reports"].items()
}
FUNCTIONS: dict[str, dict[str, str]] = {kind: _declared[kind] for kind in ("values", "tables")}

_METAVARS = {
    "node": "NODE",
    "nodes": "NODE",
    "edge": "SOURCE TARGET",
    "row": "COLUMN=VALUE",
    "whole": "N",
    "span": "SPAN",
}


def flags_of(*reports: str, without: tuple[str, ...] = ()) -> list[click.Parameter]:
    """Those of all these reports. Where two have one of a name, the first counts."""
    merged: dict[str, Parameter] = {}
    for report in reports:
        merged |= {name: one for name, one in PARAMETERS[report].items() if name not in merged}
    return flags_for(one for name, one in merged.items() if name not in without)


def flags_for(parameters: Iterable[Parameter]) -> list[click.Parameter]:
    return [flag for one in parameters for flag in _flags(one)]


def arguments_of(report: str, values: dict[str, Any]) -> dict[str, Any]:
    """What the user gave of a command's values, as the report takes it. Refuses what that does not take."""
    context, values = click.get_current_context(), dict(values)
    taken, arguments = PARAMETERS[report], {}
    for name in (name for name, one in taken.items() if one.kind == "sources"):
        arguments[name] = _sources(values.pop(name), values.pop("sources_file"), values.pop("all"))
    for name, value in values.items():
        if value not in (None, ()) and context.get_parameter_source(name) is not ParameterSource.DEFAULT:
            if name not in taken:
                raise click.UsageError(f"{_flag_named(name)} does not go with the other flags.")
            arguments[name] = value
    return arguments


def at_most_one(values: dict[str, Any], *names: str) -> None:
    """Refuse two of these parameters together."""
    given = [name for name in names if values[name] is not False and values[name] not in (None, ())]
    if len(given) > 1:
        raise click.UsageError(f"Pass {_flag_named(given[0])} or {_flag_named(given[1])}, not both.")


def _flag_named(name: str) -> str:
    return next(one.opts[0] for one in click.get_current_context().command.params if one.name == name)


def _flags(one: Parameter) -> Iterator[click.Parameter]:
    name, dashed = one.outer_name, one.outer_name.replace("_", "-")
    if one.kind == "sources":
        yield click.Argument([name], metavar="[SOURCE]...", nargs=-1)
        yield click.Option(
            ["--sources", "sources_file"],
            type=click.Path(dir_okay=False, readable=False, allow_dash=True),
            help="Take sources from this file, one a line, or from standard input for -.",
        )
        yield click.Option(["--all"], is_flag=True, help="Take every node as a source.")
    elif one.kind == "flag":
        on = bool(one.default) != one.negated
        flag = one.flag or (f"--{dashed}/--no-{dashed}" if on else f"--{dashed}")
        yield click.Option([flag, name], is_flag=True, default=on, help=one.help)
    else:
        settings: dict[str, Any] = {"type": _type(one), "required": one.required}
        settings |= {"default": one.default} if one.default not in (None, []) else {}
        settings |= {"nargs": 2} if one.kind == "edge" else {}
        if one.help:
            settings |= {
                "metavar": one.metavar or _METAVARS.get(one.kind),
                "multiple": one.kind in ("nodes", "row"),
            }
            yield click.Option([one.flag or f"--{dashed}", name], help=one.help, **settings)
        else:
            settings |= {"nargs": -1} if one.kind == "nodes" else {}
            yield click.Argument([name], **settings)


def _type(one: Parameter) -> Any:
    if one.choices:
        return click.Choice(one.choices)
    return click.IntRange(min=one.least) if one.kind == "whole" else float if one.kind == "number" else str


def _sources(named: tuple[str, ...], file: str | None, everything: bool) -> list[str] | None:
    """Keys as they were typed, or None for every node."""
    if [bool(named), file is not None, everything].count(True) != 1:
        raise click.UsageError(
            "Name the sources in one way: as arguments, with --sources FILE, or with --all."
        )
    if file is None:
        return None if everything else list(named)
    return [node for line in read_text(file).replace("\r", "\n").split("\n") if (node := line.strip(" \t"))]
