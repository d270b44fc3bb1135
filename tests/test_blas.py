from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import scipy.linalg  # noqa: F401  (it loads a BLAS)
from threadpoolctl import threadpool_info, threadpool_limits

from qapbnb.blas import blas_threads


def counts():
    """Of the libraries that can have threads. SCS, which other tests load, brings one that cannot."""
    libraries = [library for library in threadpool_info() if library["user_api"] == "blas"]
    return {library["num_threads"] for library in libraries if library.get("threading_layer") != "disabled"}


def test_solves_that_overlap_give_the_threads_back_though_the_first_ends_first():
    with threadpool_limits(2), ExitStack() as first, ExitStack() as second:
        before = counts()
        first.enter_context(blas_threads(1))
        second.enter_context(blas_threads(1))
        assert counts() == {1} != before
        first.close()
        second.close()
        assert counts() == before


def test_another_thread_can_set_limits_after_a_solve():
    def limited():
        with threadpool_limits(3):
            return counts()

    with blas_threads(1):
        pass
    with ThreadPoolExecutor(1) as other:
        assert other.submit(limited).result() == {3}
