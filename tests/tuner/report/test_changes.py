"""The changes in tuned.json, the summary and the page."""

import json
import re
import shlex
from dataclasses import replace

import pytest

import tuner
from tests.tuner.report.samples import HOSTILE, SPACE, steps
from tuner.display.changes import MOST_ROWS, change_list
from tuner.display.summary import summary
from tuner.report.answer import usage_of
from tuner.report.content import gather, influences, parameter_tables
from tuner.report.source import read_study
from tuner.result import Change, attribution_in
from tuner.store.folder import Folder
from tuner.text import printable

IDLE = "".join(f"p{number} = {{ real = [0.0, 1.0], default = 0.5 }}\n" for number in range(40))


def rewritten(folder, **entries):
    (folder / "tuned.json").write_text(json.dumps(tuner.Result(folder).data | entries))
    return tuner.Result(folder)


@pytest.fixture(scope="module")
def wide(study_of):
    """A study of 43 parameters, as if its challenger changed two."""
    study = read_study(Folder(study_of(SPACE + IDLE).path))
    params = study.default | {"x": 0.7, "kind": "b"}
    study.result.data |= {"params": params, "challenger": {"params": params}}
    return replace(study, challenger=study.candidates.add(params))


def test_the_result_the_summary_and_the_page_give_the_same_estimates(plain, plain_page):
    first, second, *_ = attribution_in(plain)
    assert (first.parameter, second.parameter) == ("x", "kind")
    assert first.share == pytest.approx(2.16 / 3.16, abs=0.1)
    text = summary(plain)
    assert text.splitlines()[1].split() == ["x", str(plain.params["x"]), "0.1", f"{first.share:.0%}"]
    assert re.search(rf"the best change alone +{first.estimated_gain:.3g}", text)
    assert f"x {plain.params['x']} 0.1 {first.share:.0%}" in plain_page["changes"]
    assert f"the best change alone {first.estimated_gain:.3g}" in plain_page["estimates"]
    assert "not measurements" in text and "not measurements" in plain_page["estimates"]
    assert not re.search(
        r"\btuned\b(?!\.json)", plain_page["answer"] + plain_page["test"] + plain_page["landscape"], re.I
    )


@pytest.mark.parametrize("stored", ["absent", "damaged", "of another challenger"])
def test_a_result_without_usable_estimates_still_prints_and_reports(plain, copy, stored):
    more = {"damaged": [{"share": "x"}], "of another challenger": plain.challenger["attribution"][:1]}
    result = rewritten(
        copy, challenger={"params": plain.params} | ({"attribution": more[stored]} if stored in more else {})
    )
    assert "estimate" not in summary(result).partition("Verdict")[0]
    assert summary(result).splitlines()[1].split() == ["x", str(plain.params["x"]), "0.1"]
    assert gather(Folder(copy)).changes.has_shares


def test_a_rejected_challenger_is_no_advice(plain, copy, page_of):
    text, page = summary(rewritten(copy, params=plain.default, changes={})), page_of(copy)
    assert text.startswith("No changes: the result is the default.\nRejected, so do not use it")
    assert "Nothing" in page["changes"] and "Do not use it" in page["changes"]
    assert "alone" not in text + page["changes"] and "share" not in text + page["changes"]


def test_the_default_gets_one_column(study_of, page_of):
    result = study_of('[parameters]\nkind = { choice = ["a", "b"], default = "b" }')
    text, page = summary(result), page_of(result.path)
    assert result.challenger == {"params": {"kind": "b"}}
    assert text.startswith("No changes") and "challenger" not in text.partition("Verdict")[0]
    assert "The result is the default." in page["changes"]
    assert "Challenger" not in page["test"] + page["parameters"]


def test_values_stay_text(odd, page_of):
    assert "</svg><script>alert(1)</script>" in page_of(odd.path)["changes"]
    assert printable(HOSTILE) in summary(odd) and "\x1b" not in summary(odd)


def test_unchanged_parameters_are_only_counted(wide):
    text = summary(wide.result).partition("Verdict")[0]
    assert "41 other parameters are unchanged." in text and "p1" not in text


def test_many_changes_take_few_rows():
    default, challenger = ({f"p{number}": value for number in range(100)} for value in (0, 1))
    assert [row.name for row in change_list(challenger, default, [], False).rows[MOST_ROWS:]] == ["and 88 more"]
    rest = dict.fromkeys(list(challenger)[1:], 1)
    path = [Change("p0", {"p0": 1}, 0.999, 2.0, (1.5, 3.0)), Change(None, rest, 0.001, 2.0, (1.5, 3.0))]
    listing = change_list(challenger, default, path, False)
    assert [(row.name, row.share) for row in listing.rows if not row.along] == [
        ("p0", "100%"),
        ("99 changes together", "<1%"),
    ]
    assert len(listing.rows) == 6
    assert [gain.of for gain in listing.gains] == ["the best change alone", "all changes"]


def test_the_open_table_holds_the_changed_and_the_clear(plain):
    content = gather(Folder(plain.path))
    study = replace(content.study, challenger=content.study.candidates.add(plain.default | {"x": 0.7}))
    tables = parameter_tables(study, influences(content.curves))
    assert [[row.curve.axis.name for row in rows] for rows in tables[:2]] == [["x", "kind"], ["idle"]]


def test_the_landscape_takes_parameters_without_a_curve(study_of):
    folder = Folder(study_of(SPACE + IDLE + IDLE.replace("p", "q"), steps, budget="60runs").path)
    content = gather(folder)
    names = parameter_tables(content.study, influences(content.curves)).listed[:2]
    assert gather(folder, names).plane.across.name == names[0]


def test_a_command_leaves_only_declared_defaults_to_the_program(wide):
    study = replace(wide, options={"command": "prog -p {p3} {params} {instance}"})
    usage = usage_of(study)
    assert usage.code == "prog -p 0.5 --x=0.7 --kind=b INSTANCE" and "are the program's own" in usage.lead
    assert len(shlex.split(usage.in_full)) == 46
    for source in "centre", "initial", "promoted":
        file = study.file.model_copy(update={"default": study.file.default.model_copy(update={"source": source})})
        assert usage_of(replace(study, file=file))[1:] == (usage.in_full, "")


def test_a_function_with_many_parameters_reads_them_from_the_result(wide):
    assert usage_of(wide).code == f"params = tuner.Result({str(wide.short_path)!r}).params"
