import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from reachdb import DivergenceError, InputError
from support import graph_of, random_rows


@pytest.mark.parametrize("list_of", [list, iter, np.array, pd.Series, pa.array])
@pytest.mark.parametrize("options", [{}, {"leaves_only": False, "integrated": True}])
def test_each_source_has_its_own_amount(list_of, options):
    graph = graph_of(random_rows(2, 30, 50, weights=[1 / 32, 1 / 16, 1 / 8]))
    sources = [*sorted(graph), *sorted(graph)]
    amounts = [float(at % 7 - 2.5) for at in range(len(sources))]
    found = graph.look_through_many(sources, amount=list_of(amounts), **options)
    expected = pa.concat_tables(
        graph.look_through_many([source], amount=amount, **options)
        for source, amount in zip(sources, amounts, strict=True)
    )
    assert len(expected) > 50
    assert found["source"] == expected["source"]
    np.testing.assert_allclose(found["weight"], expected["weight"], rtol=1e-9)
    assert found.drop("weight") == expected.drop("weight")


@pytest.mark.parametrize(
    ("amount", "message"),
    [
        ([1], "2 sources but 1 amount"),
        ([1, None], "amount"),
        ([1, float("nan")], "amount"),
        ({"a": 1, "b": 2}, "in the order of the sources"),
        ("12", "amount"),
    ],
)
def test_bad_amounts_are_refused(diamond, amount, message):
    with pytest.raises(InputError, match=message):
        diamond.look_through_many(["a", "b"], amount=amount)


def test_an_amount_that_overflows_is_an_error(diamond):
    with pytest.raises(DivergenceError):
        diamond.look_through_many(["a", "b"], amount=[1e308, 1])
