"""A plugin for the run of networkx's own tests, which prints the functions that reachdb has answered."""

from reachdb.nx_backend.info import backend_info
from reachdb.nx_backend.interface import backend

answered = set()


def _recording(name, function):
    def call(*args, **kwargs):
        result = function(*args, **kwargs)
        answered.add(name)
        return result

    return call


def pytest_configure():
    for name in backend_info()["functions"]:
        setattr(backend, name, _recording(name, getattr(backend, name)))


def pytest_terminal_summary(terminalreporter):
    terminalreporter.write_line(" ".join(["answered:", *answered]))
