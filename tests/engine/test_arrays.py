import os

import numpy as np
import pytest

from reachdb.engine.arrays import untouched


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("length", [3, 1 << 21])
def test_untouched_arrays_are_zero_and_a_forked_child_has_its_own(length):
    array = untouched(length, np.int32)
    array[1] = 7
    if not (child := os.fork()):
        array[:3] = 9
        os._exit(0)
    os.waitpid(child, 0)
    assert (len(array), array[1], array.sum()) == (length, 7, 7)
