import random
import shutil
import subprocess
from contextlib import suppress

import pytest

from tuner.errors import InputError
from tuner.scenario.r_file import read_variables


def number(rng, depth):
    if not depth:
        return rng.choice([str(rng.randint(1, 9)), f"{rng.randint(1, 9)}L", "n"])
    return rng.choice(["({} + {})", "{} * {}", "{} - {}"]).format(number(rng, depth - 1), number(rng, 0))


def vector(rng, depth):
    if not depth:
        return rng.choice(['"a b"', "'#,('", '"x;y"', "word", "2:4", "TRUE", number(rng, 2)])
    parts = ",\n ".join(vector(rng, rng.randrange(depth)) for _ in range(rng.randint(1, 3)))
    forms = ["paste({})", "paste0({})", "file.path({})", "paste({}, sep='=')", 'paste0({}, collapse = ":")']
    return rng.choice([*forms, "c('', paste0({}))"]).format(parts)


def test_values_are_those_that_r_computes(tmp_path):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    rng = random.Random(1)
    text = "n <- 3; word = 'w'\n" + "".join(f"v{place} = {vector(rng, 3)} # note\n" for place in range(200))
    (tmp_path / "file.R").write_text(text + 'for (p in 0:199) writeLines(paste(get(paste0("v", p)), collapse="|"))')
    theirs = subprocess.run(["Rscript", tmp_path / "file.R"], capture_output=True, text=True, check=True).stdout
    ours = read_variables(text, tmp_path / "file.R")
    assert ["|".join(ours[f"v{place}"].value) for place in range(200)] == theirs.splitlines()


def test_a_damaged_file_gives_values_or_a_message(tmp_path):
    rng, read = random.Random(2), 0
    for _ in range(500):
        text = list(f"n = 1\nword = 'w'\nv = {vector(rng, 3)}")
        text[rng.randrange(len(text))] = rng.choice([*"()'\",:;=#{}\\\n", ""])
        with suppress(InputError):
            read += bool(read_variables("".join(text), tmp_path / "file.R"))
    assert 100 < read < 500
