"""The manual names every command and flag, and its examples print what it shows.

In a `console` block, `$ cat FILE` creates the file from the lines below it, and `...` stands for any text.
"""

import doctest
import re
from pathlib import Path

import click
import pytest

from reachdb import cli
from reachdb.cli.output import Output
from support import ROOT

MANUAL = (ROOT / "docs" / "cli.md").read_text()
SECTIONS = re.split(r"^(?=##+ )", MANUAL, flags=re.MULTILINE)
GENERATED = (ROOT / "docs" / "queries.md").read_text().split("\n\n")


def flags_in(text):
    return set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", text))


def flags_of(command):
    options = [parameter for parameter in command.params if isinstance(parameter, click.Option)]
    return {flag for option in options for flag in option.opts + option.secondary_opts}


@pytest.mark.parametrize("name", cli.reachdb.commands)
def test_a_command_has_a_section_with_all_its_flags(name):
    sections = [section for section in SECTIONS if f"`{name}`" in section.partition("\n")[0]]
    sections += [entry for entry in GENERATED if entry.startswith(f"**`reachdb {name} ")]
    assert sections
    command = cli.reachdb.commands[name]
    shared = flags_of(cli.reachdb.commands["info"])
    assert flags_of(command) - flags_in(" ".join(sections)) <= shared <= flags_in(MANUAL)
    assert all(option.help for option in command.params if isinstance(option, click.Option))


def test_every_flag_in_the_manual_exists():
    existing = set().union(*map(flags_of, [cli.reachdb, *cli.reachdb.commands.values()]))
    assert flags_in(MANUAL) - existing == {"--help"}


def test_the_examples(run, monkeypatch):
    monkeypatch.setattr(Output, "_on_terminal", property(lambda output: output.output is None))
    script = "".join(re.findall(r"^```console\n(.*?)^```", MANUAL, re.MULTILINE | re.DOTALL))
    examples = re.split(r"^\$ ", script, flags=re.MULTILINE)[1:]
    assert examples
    for example in examples:
        line, _, shown = example.partition("\n")
        program, _, arguments = line.partition(" ")
        if program == "cat":
            Path(arguments).write_text(shown)
            continue
        assert program == "reachdb"
        printed = run(arguments, code=1 if shown.startswith("Error") else 0).output
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), f"{line}\n{printed}"
