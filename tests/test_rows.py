"""Rows of machines against brute force, through each way in which a node of theirs is searched."""

import pytest

from tests.support.sized import in_a_row
from tests.test_brute_force import ENUMERATING, agrees

WAYS = {"default": {}, "enumerating": ENUMERATING}


@pytest.mark.parametrize("way", WAYS)
def test_the_optimum_is_found_and_proved(way, tmp_path):
    results = [agrees(in_a_row(seed), WAYS[way], tmp_path) for seed in range(80)]
    assert sum(result.status == "infeasible" for result in results) > 1
