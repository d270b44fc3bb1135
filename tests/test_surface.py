"""A program written against a release keeps working: the surface may grow, and never shrinks."""

import json
from pathlib import Path

import pytest

from tests.support.surface import surface

DATA = Path(__file__).parent / "data"


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.mark.parametrize("release", ["0.1", "0.2"])
def test_all_that_was_released_is_still_there(release, today):
    released = json.loads((DATA / f"surface-{release}.json").read_text())
    # A parameter that had to be given may have gained a default.
    kept = {part: {*names, *(name.partition("=")[0] for name in names)} for part, names in today.items()}
    lost = {part: sorted(set(names) - kept.get(part, set())) for part, names in released.items()}
    assert not {part: names for part, names in lost.items() if names}
    # A new parameter must have a default, or old calls would fail.
    added = [name for part in released if part.endswith("()") for name in set(today[part]) - set(released[part])]
    assert not [name for name in added if "=" not in name]
