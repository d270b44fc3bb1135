import pytest

from qapbnb import Config, InputError


def test_updated_leaves_the_original_and_the_other_settings():
    first = Config().updated({"run.seed": 4})
    second = first.updated({"run.workers": 2})
    assert (first.run.seed, first.run.workers) == (4, None)
    assert (second.run.seed, second.run.workers) == (4, 2)


def test_a_section_may_be_given_as_a_mapping():
    config = Config().updated({"run.seed": 4}).updated({"run": {"workers": 2}})
    assert config == Config(run={"seed": 4, "workers": 2})


@pytest.mark.parametrize("make", [Config().updated, lambda settings: Config(**settings)], ids=["updated", "built"])
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"warmstart": False}, "did you mean 'warm_start'"),
        ({"run": {"time-limit": 1}}, "did you mean 'run.time_limit'"),
        ({"run": {"seed": -1}}, "^run.seed: must be greater"),
        ({"run": {"time_limit": "soon"}}, "^run.time_limit: .*soon"),
    ],
)
def test_bad_settings_in_python_are_input_errors(make, settings, message):
    with pytest.raises(InputError, match=message):
        make(settings)
