import doctest
import runpy

import pytest
from ruamel.yaml import YAML

import qapbnb
from qapbnb import Config
from qapbnb.config import schema
from qapbnb.config.document import commented_yaml
from qapbnb.config.presets import presets
from tests.support.cli import ROOT


@pytest.mark.parametrize("preset", [None, *presets()])
def test_printed_settings_are_complete_and_read_back(tmp_path, preset):
    config = (Config.load(preset) if preset else Config()).updated({"run.gap": 1e-7, "cuts.mode": "off"})
    path = tmp_path / "all.yaml"
    path.write_text(commented_yaml(config), "utf-8")
    assert YAML(typ="safe", pure=True).load(path) == config.model_dump(mode="json")
    assert Config.load(path) == config


def test_every_setting_says_what_it_means():
    assert [key for key, field in schema.fields(Config).items() if not schema.meaning(field)] == []


def test_the_page_of_settings_is_current():
    script = runpy.run_path(str(ROOT / "docs/update_settings.py"))
    assert script["PAGE"].read_text("utf-8") == script["current_page"](), "run `make settings`"


def test_the_examples_in_the_docstrings_hold():
    failed, attempted = doctest.testmod(qapbnb.config, globs={"qapbnb": qapbnb})
    assert attempted and not failed
