import pytest

from released import ways_in


@pytest.fixture(scope="package")
def samples(tmp_path_factory):
    with ways_in.samples(tmp_path_factory.mktemp("samples")) as made:
        yield made
