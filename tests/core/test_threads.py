import threading

import numpy as np
import pytest

from radcore import InputError
from radcore.core.threads import in_parallel, pieces, product, stackwise, using_threads


def test_items_run_side_by_side_and_come_back_in_order():
    meeting = threading.Barrier(3, timeout=30)
    with using_threads(3):
        assert in_parallel(lambda item: (meeting.wait(), item)[1], "abc") == ["a", "b", "c"]


def test_calls_nest_without_deadlock():
    with using_threads(2):
        found = in_parallel(lambda i: in_parallel(lambda j: i * j, range(4)), range(5))
    assert found == np.outer(range(5), range(4)).tolist()


def test_an_error_on_any_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError), using_threads(2):
        in_parallel(lambda item: 1 / item, [1, 0, 2, 0])


@pytest.mark.parametrize(("count", "least"), [(1, 5), (60, 4.7), (1000, 0.1), (7, 1)])
def test_pieces_cover_every_item_once(count, least):
    assert np.concatenate([np.arange(count)[piece] for piece in pieces(count, least)]).tolist() == [
        *range(count)
    ]


def test_a_large_product_is_the_same_on_any_number_of_threads():
    left, right = np.random.default_rng(0).standard_normal((2, 520, 520))
    with using_threads(4):
        shared = product(left, right)
    np.testing.assert_array_equal(shared, product(left, right))
    np.testing.assert_allclose(shared, left @ right, atol=1e-10)


@pytest.mark.parametrize("count", [0, -1, 1.5, True])
def test_a_bad_count_is_named(count):
    with pytest.raises(InputError, match="threads"), using_threads(count):
        pass


def test_a_stack_in_pieces_gives_what_it_does_whole():
    matrices, vectors = np.random.default_rng(0).standard_normal((2, 501, 30, 30))
    with using_threads(3):
        found = stackwise(np.linalg.solve, matrices, vectors)
    np.testing.assert_array_equal(found, np.linalg.solve(matrices, vectors))
