import signal

import pytest
from hypothesis import HealthCheck, settings

from support import graph_of

# No deadline: the first example may wait for kernels to compile.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell starts background jobs with Ctrl-C ignored. The tests that send it, also to children, would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def diamond():
    with graph_of("a>b:1 a>c:2 b>d:1 c>d:2") as graph:
        yield graph
