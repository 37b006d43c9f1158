import gzip
import os
import shutil
import subprocess
import sys
import threading

import numpy as np
import pytest

from tuner.errors import InputError
from tuner.instances import load_split, read_list


def formula(number):
    return f"p cnf {number} 1\n1 -{number} 0\n"


def fill(folder, numbers, name="f{}.cnf"):
    folder.mkdir(parents=True, exist_ok=True)
    for number in numbers:
        (folder / name.format(number)).write_text(formula(number))
    return folder


def keys(instances):
    return [instance.key for instance in instances]


def names(instances):
    return sorted(instance.name for instance in instances)


@pytest.mark.parametrize("kind", ["cnf", "files", "labels"])
def test_halves_depend_on_content_alone(tmp_path, kind):
    first = load_split(fill(tmp_path / "a", range(1, 10)), kind=kind)
    renamed = fill(fill(tmp_path / "b", range(5, 10), "{}") / "deeper", range(1, 5), "z{}.txt").parent
    listed = [path for path in sorted(renamed.rglob("*"), reverse=True) if path.is_file()]
    assert (len(first.train), len(first.test), len(set(keys(first.train + first.test)))) == (5, 4, 9)
    for other in load_split(renamed, kind=kind), load_split(listed, kind=kind):
        assert (keys(other.train), keys(other.test)) == (keys(first.train), keys(first.test))


def test_duplicates_and_strays_are_left_out_and_noted(tmp_path):
    fill(tmp_path, [1, 2])
    (tmp_path / "z.gz").write_bytes(gzip.compress(b"c the same\n1   -2 0"))
    (tmp_path / "README").write_text("Formulas.\n")
    (tmp_path / ".hidden.cnf").write_text(formula(3))
    (tmp_path / "unsat.cnf").write_text("p cnf 1 1\n0\n")
    (tmp_path / "loop").symlink_to(tmp_path)
    (tmp_path / "broken").symlink_to("nowhere")
    os.mkfifo(tmp_path / "pipe")
    split = load_split(tmp_path, [], kind="cnf")
    assert (names(split.train), split.test) == (["f1.cnf", "f2.cnf"], [])
    assert split.notes == [
        "Skipped, being no DIMACS CNF (3): README, broken, pipe.",
        "Skipped, since an empty clause makes them unsatisfiable (1): unsat.cnf.",
        "Dropped duplicates (1): z.gz (as f2.cnf).",
    ]
    assert names(load_split(tmp_path, [], kind="files").train) == ["f1.cnf", "f2.cnf", "unsat.cnf", "z.gz"]


def test_a_damaged_formula_is_no_stray(tmp_path):
    (fill(tmp_path, [1]) / "short").write_text("p cnf 2 2\n1 0\n")
    with pytest.raises(InputError, match=r"short, line 1.*--lenient"):
        load_split(tmp_path, kind="cnf")
    assert len(load_split(tmp_path, [], kind="cnf", lenient=True).train) == 2
    (tmp_path / "page.cnf").write_text("<html>")
    with pytest.raises(InputError, match=r"page\.cnf.*web page"):
        load_split(tmp_path, kind="cnf", lenient=True)


@pytest.mark.parametrize(
    ("train", "test", "expected", "note"),
    [
        ([3, 1, 2], [5, 4], ([3, 1, 2], [5, 4]), None),
        ([1, 2, 3], [3, 4], ([1, 2, 3], [4]), "Dropped from the test split"),
        ([1, 2, 3], [3], ([1, 2], [3]), "Kept out of training"),
        ([1, 2], [], ([1, 2], []), None),
    ],
)
def test_the_sides_never_share_an_instance(train, test, expected, note):
    split = load_split(train, test, kind="labels")
    assert ([one.label for one in split.train], [one.label for one in split.test]) == expected
    assert [line[: len(note or "")] for line in split.notes] == ([note] if note else [])


@pytest.mark.parametrize("test", [None, [1]])
def test_a_single_instance_is_its_own_test(test):
    split = load_split([1], test, kind="labels")
    assert split.train == split.test and split.notes == [
        "There is one instance, so the test repeats it with fresh seeds."
    ]


def test_equal_sides_are_halved():
    split = load_split(range(6), range(6), kind="labels")
    assert (split.train, len(split.test)) == (load_split(range(6), kind="labels").train, 3)


def test_labels_come_back_unchanged_and_are_told_apart():
    almost_zeros = np.zeros(5000)
    almost_zeros[2500] = 1
    labels = [1, "1", 1.0, True, None, (1, 2), {"n": 1}, np.zeros(5000), almost_zeros, threading.Lock(), "a\0" * 999]
    split = load_split([*labels, {"n": 1}], [], kind="labels")
    assert [id(instance.label) for instance in split.train] == list(map(id, labels))
    assert split.train[9].name == split.train[9].key == "instances[9]"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_list_file(tmp_path, encoding):
    fill(tmp_path / "cnf", [1, 2, 3])
    fill(tmp_path / "cnf", [4, 5], "with space {}.cnf")
    lines = ["# all", "cnf/f1.cnf # first", "", "  cnf\\f2.cnf  -x 'a b'", str(tmp_path / "cnf/f3.cnf")]
    lines += ["cnf/with space 4.cnf 7", '"cnf/with space 5.cnf"']
    (tmp_path / "some").write_bytes("\r\n".join(lines).encode(encoding))
    for kind in "cnf", "files":
        train = load_split(tmp_path / "some", [], kind=kind).train
        assert [one.path.read_text() for one in train] == [formula(number) for number in range(1, 6)]
        assert [one.arguments for one in train] == [(), ("-x", "a b"), (), ("7",), ()]


def test_entries_need_not_be_files_for_a_command(tmp_path):
    (tmp_path / "list.txt").write_text("sphere --dim 2\nsphere --dim 3\n17\ntypo.tsp\n")
    split = load_split("list.txt", [], kind="files", base=tmp_path)
    assert [(one.label, one.path) for one in split.train] == [(x, None) for x in ("sphere", "sphere", "17", "typo.tsp")]
    assert split.notes == [
        "Read as a list of labels, since it names no file that exists (1): list.txt.",
        "Passed on as text, since no such file exists (1): typo.tsp.",
    ]
    with pytest.raises(InputError, match=r"list\.txt, line 1: there is no file 'sphere'"):
        load_split("list.txt", kind="cnf", base=tmp_path)


def test_read_list_looks_in_the_base_first(tmp_path):
    fill(tmp_path, [1, 2])
    (tmp_path / "list.txt").write_text("f1.cnf\nf2.cnf\n")
    entries = read_list(tmp_path / "list.txt", [fill(tmp_path / "base", [1]), tmp_path])
    assert [one.path for one in load_split(entries, [], kind="cnf").train] == [
        tmp_path / "base/f1.cnf",
        tmp_path / "f2.cnf",
    ]


@pytest.mark.parametrize("kind", ["cnf", "files"])
def test_one_file_or_a_pattern(tmp_path, kind):
    fill(fill(tmp_path, [1, 2]), [3], "f3.txt")
    fill(tmp_path, [4], "bare")
    for name in "f1.cnf", "f3.txt", "bare":
        assert [one.label for one in load_split(name, kind=kind, base=tmp_path).train] == [str(tmp_path / name)]
    assert names(load_split("*.cnf", [], kind=kind, base=tmp_path).train) == ["f1.cnf", "f2.cnf"]


@pytest.mark.parametrize(
    ("instances", "test", "cause"),
    [
        ("3sat25", None, "Did you mean '3sat250'"),
        ("no/where", None, "neither a bundled set nor a file"),
        ("", None, "neither"),
        ("empty", None, "empty holds no usable instance"),
        ("good", "empty", "empty holds no usable instance"),
        ([], None, "no usable instance"),
        (5, None, "not int"),
        ([{}], None, r"instances\[0\] is a dict"),
        ("w.wcnf", None, "weighted"),
    ],
)
def test_bad_sources_are_refused(tmp_path, instances, test, cause):
    fill(tmp_path / "empty", [])
    fill(tmp_path / "good", [1])
    (tmp_path / "w.wcnf").write_text("p wcnf 1 1\n1 1 0\n")
    with pytest.raises(InputError, match=cause):
        load_split(instances, test, kind="cnf", base=tmp_path)


def test_a_commands_instances_need_neither_solvers_nor_numpy(tmp_path):
    archive = shutil.make_archive(tmp_path / "set", "zip", fill(tmp_path / "set", [1, 2]))
    code = (
        "import sys; from tuner.instances import load_split;"
        "print(len(load_split(sys.argv[1], kind='files').test), {'solvers', 'numpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, archive], text=True) == "1 set()\n"


def test_satlib(public_data):
    split = load_split(public_data / "satlib/uf250-1065", kind="cnf")
    assert (len(split.train), len(split.test), split.notes) == (50, 50, [])
