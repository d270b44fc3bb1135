"""Policies travel with the settings, and stay out of the user's sight."""

import pickle
import re
from pathlib import Path

import pytest

import qapbnb
from qapbnb import Config, InputError
from qapbnb.config.policies import Policies
from qapbnb.config.tuning import careful, with_policies

VARIED = with_policies(Config(), Policies().varied({"tracker.damping": 3.0, "tracker.least_order": 5}))


def test_they_survive_every_kind_of_copy():
    copy = pickle.loads(pickle.dumps(careful(VARIED.updated({"run.seed": 1}))))
    assert (copy.policies.tracker.damping, copy.policies.tracker.least_order) == (3.0, 5)
    assert Config().policies == Policies() != copy.policies


def test_they_are_not_settings():
    assert VARIED.model_dump() == Config().model_dump() and repr(VARIED) == repr(Config())
    with pytest.raises(InputError, match="no setting 'policies"):
        Config().updated({"policies.tracker.damping": 3.0})


@pytest.mark.parametrize("key", ["tracker.dampening", "tracer.damping"])
def test_a_mistyped_name_is_refused(key):
    with pytest.raises((AttributeError, TypeError, ValueError), match=r"dampening|tracer"):
        Policies().varied({key: 1})


def test_the_solver_names_every_field():
    sources = [path for path in Path(qapbnb.__file__).parent.rglob("*.py") if "config" not in path.parts[-3:]]
    used = {name for path in sources for name in re.findall(r"\.(\w+)", path.read_text("utf-8"))}
    assert not {field for policy in Policies() for field in policy._fields} - used
