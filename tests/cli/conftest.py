import json
import os
import pty
import re
import select
import shlex
import subprocess
import sys
import termios
import time
from contextlib import suppress

import pytest
from click.testing import CliRunner

import reachdb
from reachdb import cli
from support import parse

_PATIENCE = 60  # seconds, since a process may have to compile kernels on a busy machine


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run():
    """Run a command line, or a list of arguments, in this process, and check its exit code."""

    def run(command, input=None, code=0):
        arguments = shlex.split(command) if isinstance(command, str) else command
        result = CliRunner().invoke(cli.reachdb, arguments, input, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run


@pytest.fixture
def rows(run):
    """The lines that a command prints below the header of its CSV."""
    return lambda *arguments: run(*arguments).stdout.splitlines()[1:]


@pytest.fixture
def records(run):
    """A command's rows, as read from its JSON."""
    return lambda command, input=None: json.loads(run(f"{command} --format json", input).stdout)


@pytest.fixture
def store():
    """Save rows, or text for `parse`, as the graph in the file g.db."""

    def store(edges, **options):
        with reachdb.connect("g.db", **options) as graph:
            graph.load(parse(edges) if isinstance(edges, str) else edges)

    return store


@pytest.fixture
def start(tmp_path):
    """Start a command line as a process of its own, by default on pipes. It ends with the test."""
    processes = []

    def start(command, **streams):
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        environment = os.environ | {"TERM": "xterm", "XDG_STATE_HOME": str(tmp_path / "state")}
        program = [sys.executable, "-m", "reachdb", *shlex.split(command)]
        processes.append(subprocess.Popen(program, text=True, env=environment, **(pipes | streams)))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


@pytest.fixture
def terminal(start):
    """Start a command line on a pseudo-terminal."""
    opened = []

    def terminal(command):
        ours, theirs = pty.openpty()
        opened.append(ours)
        termios.tcsetwinsize(theirs, (24, 100))
        process = start(command, stdin=theirs, stdout=theirs, stderr=theirs)
        os.close(theirs)
        return Terminal(process, ours)

    yield terminal
    for descriptor in opened:
        os.close(descriptor)


class Terminal:
    def __init__(self, process, descriptor):
        self.process = process
        self._descriptor = descriptor
        self._unread = b""

    def type(self, text):
        os.write(self._descriptor, text.encode())

    def wait_for(self, text):
        """All that appears up to the end of this text, without colours."""
        deadline = time.monotonic() + _PATIENCE
        while text.encode() not in self._unread:
            assert self._read(deadline), f"{text!r} never followed {_plain(self._unread)[-1000:]!r}"
        before, found, self._unread = self._unread.partition(text.encode())
        return _plain(before + found)

    def finish(self, code=0):
        deadline = time.monotonic() + _PATIENCE
        while self._read(deadline):
            pass
        assert self.process.wait(5) == code, _plain(self._unread)[-1000:]
        return _plain(self._unread)

    def _read(self, deadline):
        chunk = b""
        if select.select([self._descriptor], [], [], max(deadline - time.monotonic(), 0))[0]:
            with suppress(OSError):  # Linux's way to say that the other end is closed
                chunk = os.read(self._descriptor, 1 << 16)
        self._unread += chunk
        return bool(chunk)


def _plain(screen):
    return re.sub(r"\x1b\[[\d;]*m", "", screen.decode(errors="replace")).replace("\r\n", "\n")
