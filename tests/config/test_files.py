import gzip
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qapbnb import Config, InputError
from qapbnb.config.changes import apply
from qapbnb.config.files import parse_change
from qapbnb.config.presets import presets

BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{new}: &{new} [{', '.join([f'*{old}'] * 9)}]\n" for old, new in zip("abcdefghijk", "bcdefghijkl", strict=True)
)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("config") / "my.yaml"

    def load(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Config.load(path)

    return load


def test_a_file_changes_only_what_it_names(load):
    config = load("warm_start: false\nadmm:\n  max_iterations: 7\n")
    expected = Config().model_dump()
    expected["warm_start"], expected["admm"]["max_iterations"] = False, 7
    assert config.model_dump() == expected


def test_yaml_is_version_1_2(load):
    config = load("cuts:\n  mode: off\nrun:\n  gap: 1e-5\n  seed: 010\n  time_limit: 10m\n")
    assert (config.cuts.mode, config.run.gap, config.run.seed, config.run.time_limit) == ("off", 1e-5, 10, 600)


@pytest.mark.parametrize("text", ["# nothing\n", "---\n", "admm:\n  # max_iterations: 7\n", "{}"])
def test_no_settings_mean_the_defaults(load, text):
    assert load(text) == Config()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_may_be_saved_another_way(load, encoding, pack):
    assert load(pack("# réglages\r\nrun:\r\n  seed: 3\r\n".encode(encoding))).run.seed == 3


def test_no_break_spaces_are_spaces(load):
    assert load("run:\n\xa0\xa0seed:\xa03\n").run.seed == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("admm:\n  max_iteration: 3", "line 2: there is no setting 'admm.max_iteration'.*'admm.max_iterations'"),
        ("\nworkers: 2", "line 2: .*did you mean 'run.workers'"),
        ("heuristic:\n  tabu: false", "line 1: .*did you mean 'heuristics'"),
        ("qqq: 1", "line 1: .*`qapbnb config` lists"),
        ("run:\n  seed: 1\n  workers: 0", "line 3: run.workers: must be greater than or equal to 1, not 0"),
        ("warm_start: no", "line 1: warm_start: must be true or false, not 'no'"),
        ("admm:\n  max_iterations: 2.5", "line 2: admm.max_iterations: must be a whole number"),
        ("admm:\n  max_iterations: true", "line 2: admm.max_iterations: must be a whole number, not true"),
        ("run:\n  gap: .nan", "line 2: run.gap: must be a finite number"),
        ("cuts:\n  mode: atuo", "line 2: cuts.mode: .*did you mean 'auto'"),
        ("run:\n  seed: 1\n  seed: 2", "line 3: run.seed is given twice.*line 2"),
        ("run:\n  seed: 1\nrun:\n  gap: 0", "line 3: run is given twice.*line 1"),
        ("run:\n  seed: 1\nrun.seed: 2", "line 3: run.seed is given twice"),
        ("admm: 3", "line 1: admm is a section"),
        ("- warm_start", "line 1: a config file must hold"),
        ("run:\n\tseed: 1", "line 2: not valid YAML.*tabs"),
        ("warm_start: true\n---\nwarm_start: false", "line 2: not valid YAML.*single document"),
        ("warm_start: !!python/name:len ''", "line 1: warm_start: .*cannot be read"),
        ("run:\n  seed: 2026-13-45", "line 2: run.seed: .*cannot be read"),
        pytest.param(BOMB, "line 1: there is no setting 'a'", id="bomb"),
        pytest.param("warm_start:\n" + re.sub("(?m)^.:", "-", BOMB), "line 1: .*nested", id="bomb as a value"),
        pytest.param("run: &loop\n  seed: *loop", "line 2: .*nested", id="cycle"),
        pytest.param("warm_start: " + "[" * 50_000, "too many lists", id="deep brackets"),
        pytest.param("- " * 20_000, "too many lists", id="deep dashes"),
        pytest.param("a: 1\n" * 30_000, "larger than the limit", id="long"),
    ],
)
def test_a_mistake_is_named_with_its_place(load, text, message):
    with pytest.raises(InputError, match=rf"my\.yaml[,:] .*{message}"):
        load(text)


PIECES = ["run", "seed", "gap", "time_limit", "warm_start", ": ", ":", "\n", "  ", "- ", "? ", "[", "]", "{", "}", ","]
PIECES += ["&a ", "*a", "<<", "!!int ", "!!bool ", "!!float ", "!!set ", "!!binary ", "!x ", "%YAML 1.", "---", "|"]
PIECES += ['"', "'", "\\U", "0x", "1", "9" * 400, "e", ".", "_", "-", "=", "~", "\t", "\x7f", "é", "!!timestamp "]


@settings(max_examples=400)
@given(st.sampled_from(["", "run:\n  seed: ", "run:\n  time_limit: "]), st.lists(st.sampled_from(PIECES), max_size=8))
def test_any_text_gives_settings_or_a_message_that_names_the_file(load, start, pieces):
    try:
        assert isinstance(load(start + "".join(pieces)), Config)
    except InputError as error:
        assert "my.yaml" in str(error)


@pytest.mark.parametrize("name", ["paper", "low-memory"])
def test_a_preset_is_its_file_and_differs_from_the_defaults(name):
    assert Config.load(name) == Config.load(presets()[name]) != Config()


def test_a_file_wins_over_a_preset_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "paper").write_text("run: {seed: 99}")
    (tmp_path / "low-memory").mkdir()
    assert Config.load("paper").run.seed == 99
    assert Config.load("low-memory") == Config.load(presets()["low-memory"])


def test_a_mistyped_preset_is_suggested():
    with pytest.raises(InputError, match="did you mean the preset 'low-memory'"):
        Config.load("lowmemory")


def test_set_takes_yaml_values():
    texts = ["cuts.mode=off", "run.gap = 1e-3", "run.workers=2", "run.workers=null", "warm_start=false"]
    config = apply(Config(), map(parse_change, texts))
    assert (config.cuts.mode, config.run.gap, config.run.workers, config.warm_start) == ("off", 0.001, None, False)


@pytest.mark.parametrize("text", ["warm_start", "run.workers=", "=3", "admm=3", "run.seed=[", "run.seed=-1"])
def test_a_bad_set_is_quoted(text):
    with pytest.raises(InputError, match=f"^--set {re.escape(text)}: "):
        apply(Config(), [parse_change(text)])
