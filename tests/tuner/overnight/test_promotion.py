"""`--promote` and `--on-finish`."""

import json
import stat
from pathlib import Path

import numpy as np
import pytest

import tuner
from studies.verdicts.promotion import WORLD, passes
from studies.verdicts.simulation import COSTS, Split
from tests.tuner.overnight.support import make_study, query, read
from tuner.overnight.promotion import LiveFile, attempt, confidence

POOR, BEST = {"x": 0.0, "kind": "a"}, {"x": 0.7, "kind": "b"}


def bowl(params, instance, seed, cutoff):
    """Training and test instances agree, but for those from 100."""
    return (
        1 + 100 * abs(params["x"] - (0.7 if instance < 100 else 0.1)) + 50 * (params["kind"] == "a" and instance < 100)
    )


def night(name, **options):
    folder = Path(name) if Path(name).exists() else make_study(Path(name))
    usual = {"function": bowl, "budget": "40runs", "promote": "best.json", "deterministic": True, "seed": 1}
    return tuner.race(folder, **usual | options)


def put_live(params):
    Path("best.json").write_text(json.dumps({"params": params}))
    return Path("best.json").read_bytes()


def history():
    return [json.loads(line) for line in Path("best.history.jsonl").read_text().splitlines()]


def test_a_new_file_gets_the_challenger_or_else_the_default():
    result = night("one")
    assert tuner.Result("best.json").params == result.params != result.data["default"]["params"]
    Path("best.json").unlink()
    result = night("two", test=range(100, 110))
    assert (result.verdict, result.data["promotion"]["promoted"]) == ("worse", False)
    assert tuner.Result("best.json").params == {"x": 0.1, "kind": "a"}


def test_a_better_challenger_replaces_the_file_through_its_link_and_keeps_the_predecessor():
    before = put_live(POOR)
    Path("best.json").rename("real.json")
    Path("real.json").chmod(0o640)
    Path("best.json").symlink_to("real.json")
    result = night("one")
    assert result.data["default"] == {"params": POOR, "source": "promoted"}
    assert read("real.json")["params"] == result.params != POOR
    assert stat.S_IMODE(Path("real.json").stat().st_mode) == 0o640
    assert Path("best.previous.json").read_bytes() == before


@pytest.mark.parametrize(
    ("live", "options", "outcome"),
    [
        (BEST, {"function": lambda params, *_: 1 if params == BEST else None}, "defended"),
        ({"x": 0.1, "kind": "a"}, {"test": range(100, 110)}, "worse"),
        (POOR, {"function": lambda p, i, *rest: bowl(p, i, *rest) if i < 100 else 5, "test": range(100, 110)}, "same"),
        (BEST, {"fix": {"kind": "a"}}, "worse"),
    ],
)
def test_nothing_else_touches_the_file(live, options, outcome):
    before = put_live(live)
    assert night("one", **options).data["promotion"]["outcome"] == outcome
    assert Path("best.json").read_bytes() == before
    assert not Path("best.previous.json").exists()


def test_an_extended_study_must_beat_what_is_live_now():
    put_live(POOR)
    assert night("one").data["promotion"]["promoted"]
    before = put_live(BEST | {"x": 0.70000001})
    result = night("one", budget="44runs")
    assert (result.verdict, result.data["default"]["params"]) == ("better", POOR)
    assert not result.data["promotion"]["promoted"]
    assert Path("best.json").read_bytes() == before


def test_a_file_that_changes_during_the_validation_stays():
    def meddling(params, instance, *rest):
        if instance >= 50:
            put_live(BEST)
        return bowl(params, instance, *rest)

    put_live(POOR)
    assert night("one", function=meddling, test=range(50, 60)).data["promotion"]["outcome"] == "overtaken"
    assert read("best.json")["params"] == BEST


def test_a_kill_just_after_the_replacement_promotes_only_once(monkeypatch):
    before = put_live(POOR)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(LiveFile, "record", lambda *_: 1 / 0)
        night("one")
    assert night("one").data["promotion"]["outcome"] == "better"
    assert Path("best.previous.json").read_bytes() == before
    assert [entry["promoted"] for entry in history()] == [True]


def test_later_studies_have_fresh_seeds_earlier_challengers_and_a_wider_interval():
    put_live(POOR)
    options = {"test": range(100, 110), "seed": None, "fix": {"kind": "a"}}
    first, second = night("one", **options), night("two", **options)
    assert first.data["provenance"]["options"]["seed"] != second.data["provenance"]["options"]["seed"]
    assert (json.dumps(first.challenger["params"]),) in query(
        "two", "SELECT params FROM configurations WHERE number < 3"
    )
    assert [(entry["attempt"], entry["confidence"]) for entry in history()] == [(1, 0.95), (2, 0.975)]
    assert attempt(history(), BEST) == 1
    assert confidence(1000) == 0.995


def test_an_equal_challenger_is_seldom_promoted_and_one_twice_as_fast_nearly_always():
    splits = [Split(WORLD, COSTS["steps"], 25, seed) for seed in range(20)]
    assert np.mean([passes(split.validate(100), 1) for split in splits for _ in range(20)]) <= 0.05
    assert np.mean([passes(split.validate(500, speedup=2), 1) for split in splits for _ in range(5)]) >= 0.95


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("{", {}, "best.json, line 1"),
        ('{"params": {"z": 1}}', {}, "does not fit the space .* no parameter 'z'"),
        ('{"params": {"x": 7}}', {}, "does not fit the space"),
        ('{"params": {"x": "far"}}', {}, "does not fit the space"),
        ('{"params": {}, "solver": "probsat"}', {}, "is for the solver probsat"),
        (None, {"test": []}, "needs test instances"),
        (None, {"promote": "no/such/best.json"}, "cannot write in"),
        (None, {"promote": "one/tuned.json"}, "a study's own result"),
        (None, {"on_finish": "cat > copy"}, "without a shell"),
        (None, {"on_finish": "cp $TUNER_RESULT copy"}, "without a shell"),
        (None, {"on_finish": "sh -c 'cat {result}'"}, r"\$TUNER_RESULT"),
        (None, {"on_finish": "cat {reslt}"}, "Did you mean 'result'"),
        (None, {"on_finish": "no-such-mailer {result}"}, "--on-finish: .*not on the PATH"),
    ],
)
def test_what_would_fail_in_the_morning_is_refused_in_the_evening(content, options, message):
    if content:
        Path("best.json").write_text(content)
    with pytest.raises(tuner.InputError, match=message):
        night("one", **options)
    assert not Path("one/study.db").exists()


def test_the_hook_gets_paths_whole_and_the_summary_as_its_input():
    name = "a b; $(touch oops) {study}"
    result = night(name, on_finish="""sh -c 'cat > told; cp "$1" "$TUNER_VERDICT.json"' sh {result}""")
    assert "Promoted" in (result.path / "told").read_text()
    assert read(result.path / "better.json") == result.data
    assert not list(Path().rglob("oops"))
    assert "TUNER_VERDICT" not in Path("best.json").read_text()


def test_the_hook_hears_of_a_failure_and_its_own_failure_is_a_warning(caplog):
    with pytest.raises(tuner.InputError, match="ZeroDivisionError"):
        night("one", function=lambda *_: 1 / 0, on_finish="tee {verdict}")
    assert "ZeroDivisionError" in Path("one/failed").read_text()
    assert night("one", on_finish="false").verdict == "better"
    assert "false exited with code 1" in caplog.text
    night("one", on_finish="")
    assert "on_finish" not in Path("one/study.toml").read_text()
