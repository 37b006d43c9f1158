import bz2
import contextlib
import gzip
import io
import lzma
import random
import subprocess
import sys
import tarfile

import pytest

from solvers import formula as formula_module
from solvers.dimacs import read_dimacs, reader, stream, write_dimacs
from solvers.errors import NotDimacsError, SolverInputError
from solvers.formula import Formula

TEXT = "c é\np cnf 3 2\n1 -2 0\n2 3 0\n"
CLAUSES = [[1, -2], [2, 3]]


def read(data, **options):
    return read_dimacs(io.BytesIO(data.encode() if isinstance(data, str) else data), **options)


FORMS = {
    "percent": TEXT + "%\n0\n\n",
    "spanning": "p cnf 3 2\n1\n-2\n0\n2 3\n 0",
    "sharing": "p cnf 3 2\n1 -2 0 2 3 0\n",
    "padding": "\n  p  cnf\t3  2 \n\n\t1\t-2  0 \n\f 2 3 0\x1a",
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "comments": "c p cnf 9 9\nc\np cnf 3 2 c sizes\n1\nc 7 0\n  comment % 0\n-2 0 c 5 0\n2 3 0\nc end",
    "long comment": "c " + "1 0 " * 100_000 + "\n" + TEXT,
    "no header": "1 -2 0\n2 3 0\n",
    "no last zero": "p cnf 3 2\n1 -2 0\n2 3",
    "spare zero": TEXT + "0\n",
    "signs and zeros": "p cnf 3 2\n+1 -0000000002 00\n2 3 -0\n",
    "legacy code page": TEXT.encode("cp1252"),
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{packer.__name__: packer.compress(TEXT.encode()) for packer in (gzip, lzma, bz2)},
    "packed utf-16": gzip.compress(TEXT.encode("utf-16")),
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms_give_the_same_formula(form):
    formula = read(FORMS[form])
    assert list(formula) == CLAUSES
    assert formula.digest == Formula.from_clauses(CLAUSES).digest


@pytest.mark.parametrize(
    ("text", "variables", "clauses"),
    [
        ("p cnf 0 0\n", 0, []),
        ("p cnf 9 1\n1 1 -1 0", 9, [[1, 1, -1]]),
        ("p cnf 1 2\n1 0\n0\n", 1, [[1], []]),
        ("p cnf 1 2\n0\n1 0\n0", 1, [[], [1]]),
        ("-100000000 99999999 12345678 0", 10**8, [[-(10**8), 99999999, 12345678]]),
    ],
)
def test_edge_cases(text, variables, clauses):
    formula = read(text)
    assert (formula.variables, list(formula), formula.has_empty_clause) == (variables, clauses, [] in clauses)


@pytest.mark.parametrize(
    ("text", "cause", "variables", "clauses"),
    [
        ("c\np cnf 3 3\n1 0\n2 0\n", "line 2: the header declares 3 clauses, but the file holds 2", 3, [[1], [2]]),
        ("p cnf 3 1\n1 0\n2 0\n", "declares 1 clauses, but the file holds 2", 3, [[1], [2]]),
        ("p cnf 3 5\n1 0\n2 0\n0\n", "declares 5 clauses, but the file holds 2", 3, [[1], [2]]),
        ("p cnf 3 2\n1 0\n\n-7 0\n", "line 4: variable 7 occurs, but the header declares 3", 7, [[1], [-7]]),
    ],
)
def test_a_wrong_header_is_refused_unless_lenient(text, cause, variables, clauses):
    with pytest.raises(SolverInputError, match=f"{cause}.*--lenient"):
        read(text)
    formula = read(text, lenient=True)
    assert (formula.variables, list(formula)) == (variables, clauses)


def tar_of_one_formula():
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.cnf"))
    return data.getvalue()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("p wcnf 2 1 9\n9 1 0\n", "weighted"),
        ("c new style\nh 1 2 0\n3 -1 0\n", "line 2: this is weighted"),
        ("p cnf 2 1\ne 1 0\na 2 0\n1 2 0\n", "quantified"),
        ("p cnf 2 1\nx1 2 0\n", "XOR"),
        ("p edge 2 1\ne 1 2\n", "graph"),
        ("<!DOCTYPE html>\n", "web page"),
        ("Read me first\n", "not DIMACS"),
        ("", "no `p cnf` header"),
        ("1 2 3\n", "no `p cnf` header"),
        (b"\x7fELF\x02\x01\x01\0\0\0", "binary"),
        (b"\x28\xb5\x2f\xfd\0", "zstd"),
        (tar_of_one_formula(), "archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_other_formats_are_refused_by_name(data, cause):
    with pytest.raises(NotDimacsError, match=cause):
        read(data, lenient=True)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        *(
            (f"p cnf 3 1\n\n1 {word} 0\n", f"line 3: '{word}' is no literal")
            for word in ("2x", "1.5", "-", "1-2", "--1", "2c", "cat")
        ),
        ("p cnf 3 1\n1 4294967297 0\n", "line 2: '4294967297' is past the limit"),
        ("p cnf 3 1\n1 100000001 0\n", "line 2: '100000001' is past the limit"),
        ("p cnf 3\n", "header must be"),
        ("p cnf -3 1\n", "header must be"),
        (TEXT + TEXT, "line 6: a second header"),
        ("1 0\np cnf 1 1\n", "after clauses"),
        ("p cnf 99999999999 1\n", "too large.*100,000,000 variables"),
        ("p cnf 1 99999999999\n", "too large.*200,000,000 clauses"),
        (TEXT + "\0\0\0\0", "line 5: binary"),
        *((packer.compress(TEXT.encode() + b"%\n")[:-5], "cut short") for packer in (gzip, lzma, bz2)),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_damage_is_refused_with_its_place(data, cause):
    with pytest.raises(SolverInputError, match=cause) as raised:
        read(data, lenient=True)
    assert not isinstance(raised.value, NotDimacsError)


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(SolverInputError, match="none does not exist"):
        read_dimacs(tmp_path / "none")
    with pytest.raises(SolverInputError, match="is a folder"):
        read_dimacs(tmp_path)
    with pytest.raises(SolverInputError, match="binary mode"):
        read_dimacs(io.StringIO(TEXT))


@pytest.mark.parametrize(
    ("module", "limit", "text", "cause"),
    [
        (reader, "MAX_FILLER", b" ", "comments and white space"),
        (reader, "MAX_FILLER", b"c", "comments and white space"),
        (reader, "MAX_BYTES", b"1 0\n", "GiB of text"),
        (formula_module, "MAX_CLAUSES", b"1 0\n", "1,000 clauses"),
        (formula_module, "MAX_LITERALS", b"1 ", "1,000 literals"),
    ],
)
def test_limits_stop_the_reading_early(module, limit, text, cause, monkeypatch):
    monkeypatch.setattr(module, limit, 1000)
    source = io.BytesIO(text * 2**21)
    with pytest.raises(SolverInputError, match=cause):
        read_dimacs(source)
    assert source.tell() < 2**19


def test_a_large_binary_file_is_refused_at_once():
    source = io.BytesIO(bytes(2**22))
    with pytest.raises(NotDimacsError, match="binary"):
        read_dimacs(source)
    assert source.tell() < 2**19


def random_layout(rng):
    variables = 10 ** rng.randint(0, 8)
    clauses = [
        [rng.randint(1, variables) * rng.choice([1, -1]) for _ in range(rng.choice([0, 1, 3, 3, 60]))]
        for _ in range(rng.randint(0, 8))
    ]
    end = rng.choice(["\n", "\r\n", "\r"])
    gaps = rng.choice(
        [[" "], ["\f", "\xa0"], [" ", "\t ", end, f"{end}c {'p cnf 1 0 ' * rng.choice([1, 50])}{end}", f" c 1{end}"]]
    )
    body = "".join(f"{number}{rng.choice(gaps)}" for clause in clauses for number in [*clause, 0])
    return f"p cnf {variables} {len(clauses)}{end}{body}", clauses, end


def test_any_layout_reads_the_same_in_blocks_of_any_size(monkeypatch):
    rng = random.Random(1)
    for _ in range(150):
        monkeypatch.setattr(stream, "BLOCK", rng.choice([13, 64, 257, 4096]))
        text, clauses, end = random_layout(rng)
        assert list(read(text.encode(rng.choice(["utf-8", "utf-16"])))) == clauses
        with pytest.raises(SolverInputError, match=f"line {text.count(end) + 1}: '7z'"):
            read(text + "7z")


def test_no_mutation_gives_another_kind_of_error():
    rng = random.Random(2)
    samples = [form.encode() if isinstance(form, str) else form for form in FORMS.values() if len(form) < 200]
    accepted = 0
    for _ in range(2000):
        data = bytearray(rng.choice(samples))
        for _ in range(rng.randint(1, 3)):
            data[rng.randrange(len(data))] = rng.choice([*b"0123456789 \n-+cp%\0\x1c\x85", rng.randrange(256)])
        with contextlib.suppress(SolverInputError):
            read(bytes(data), lenient=rng.random() < 0.5)
            accepted += 1
    assert 100 < accepted < 1900


def test_what_is_written_reads_back(tmp_path):
    formula = Formula.from_clauses([[1, -20], [], [], [3]], 25)
    write_dimacs(formula, tmp_path / "f.cnf", comment="two\nlines")
    assert (tmp_path / "f.cnf").read_bytes() == b"c two\nc lines\np cnf 25 4\n1 -20 0\n0\n0\n3 0\n"
    assert read_dimacs(tmp_path / "f.cnf").digest == formula.digest


def test_reading_needs_no_compiler():
    code = "import sys, solvers.dimacs, solvers.generators; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_public_files_agree_with_a_plain_reading(public_data):
    refused = []
    for path in sorted(public_data.rglob("*.cnf*")):
        data = lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()
        lines = [line for line in data.split(b"\n%")[0].splitlines() if line[:1] not in (b"c", b"p")]
        try:
            formula = read_dimacs(path)
        except SolverInputError as error:
            assert "--lenient" in str(error)
            refused.append(path.parent.name)
            continue
        assert [x for clause in formula for x in [*clause, 0]] == list(map(int, b" ".join(lines).split())), path
    assert refused == ["truncated", "dubois", "odd-copies"]
