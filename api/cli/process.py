"""What suits the command's own short-lived process, but would be rude in an application's."""

import gc
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from reachdb.cli.terminal import Terminated

_OBJECTS_BETWEEN_COLLECTIONS = 200_000


class _WithoutPandas:
    """Arrow and DuckDB import pandas wherever it is installed, which takes longer than most commands."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name == "pandas" and "dask" not in sys.modules:  # a cluster compares its packages with ours
            raise ModuleNotFoundError("The reachdb command does without pandas.", name=name)


@contextmanager
def own_process() -> Iterator[None]:
    signal.signal(signal.SIGTERM, _terminate)
    warnings.filterwarnings("ignore", "Table .* gets the new column")  # which the report of a load tells
    sys.meta_path.insert(0, _WithoutPandas())
    # Imports create many objects and little garbage, and at exit there is no need to look for any.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.freeze()


def _terminate(*_: object) -> None:
    raise Terminated
