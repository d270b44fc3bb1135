import pytest

from qapbnb import Config, InputError


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        (90, 90),
        ("90", 90),
        ("1.5s", 1.5),
        ("10m", 600),
        ("2 H", 7200),
        ("1h30m", 5400),
        ("01:00:05", 3605),
        ("1e3", 1e3),
    ],
)
def test_durations(text, seconds):
    assert Config().updated({"run.time_limit": text}).run.time_limit == seconds


@pytest.mark.parametrize(
    ("text", "size"),
    [("4GB", 4 * 10**9), ("4GiB", 2**32), ("4G", 2**32), ("0.5 mb", 500_000), ("12", 12), (2e9, 2 * 10**9)],
)
def test_sizes(text, size):
    assert Config().updated({"run.memory_limit": text}).run.memory_limit == size


@pytest.mark.parametrize("key", ["time_limit", "memory_limit"])
@pytest.mark.parametrize("text", ["", "-1", -1, "nan", float("inf"), "3 weeks", "1h30", True])
def test_nonsense_is_refused(key, text):
    with pytest.raises(InputError, match=key):
        Config().updated({f"run.{key}": text})
