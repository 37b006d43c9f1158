"""Real parameter files. The counts are those of irace 3.5 and ConfigSpace; the rules are checked by other means."""

import random
import re
import shutil
import subprocess

import pytest

from tuner.space import load_space

IRACE = {"acotsp": 11, "cplex12-numexp": 74, "dann-aco": 20, "dependencies2": 5, "lkh": 21, "logparameters": 5}
IRACE |= {"pbo-ccsat": 23, "spear-mixed": 26, "template": 6}
OLD_PCS = {"cadical-sc17": 62, "clasp-3.1.4": 98, "cplex12.6": 74, "probSAT": 9, "satenstein": 54}
OLD_PCS |= {"spear-params-mixed": 26}
PCS = {f"pcs-old/{name}": count for name, count in OLD_PCS.items()}
PCS |= {"pcs-new/spear": 26, "pcs-new/examples": 11, "pcs-new/lpg": 67}


def samples(path, count):
    space, rng = load_space(path), random.Random(1)
    assert len(space.parameters) == count
    drawn = [space.default(), *(space.sample(rng) for _ in range(100))]
    assert all(space.validate(configuration) == configuration for configuration in drawn)
    return space, drawn


def code_lines(path):
    return [code for line in path.read_text().splitlines() if (code := line.partition("#")[0].strip())]


def pcs_holds(condition, c):
    def term(text):
        name, operator, right = re.fullmatch(r"\s*(\S+?)\s*( in |==|!=|=|<|>)\s*(.*?)\s*", text).groups()
        if name not in c:
            return False
        if operator in "<>":
            # The one ordinal that is compared is compared with its last value.
            return right.isdigit() and (c[name] < int(right) if operator == "<" else c[name] > int(right))
        return (str(c[name]) in re.split(r"[\s{},]+", right)) != (operator == "!=")

    return any(all(map(term, part.split("&&"))) for part in condition.split("||"))


@pytest.mark.parametrize("name", PCS)
def test_pcs_samples_obey_the_file(public_data, name):
    path = public_data / "spaces" / f"{name}.pcs"
    space, drawn = samples(path, PCS[name])
    conditions = [[part.strip() for part in line.split("|", 1)] for line in code_lines(path) if "|" in line]
    rules = [line[1:-1].replace(",", "&&") for line in code_lines(path) if line.startswith("{")]
    for c in drawn:
        assert set(space.names) - set(c) == {child for child, condition in conditions if not pcs_holds(condition, c)}
        assert not any(pcs_holds(rule, c) for rule in rules)


@pytest.mark.parametrize("name", IRACE)
def test_r_agrees_that_irace_samples_obey_the_file(public_data, tmp_path, name):
    path = public_data / "spaces" / "irace-parameters" / f"{name}.txt"
    space, drawn = samples(path, IRACE[name])
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    declarations, _, rules = "\n".join(code_lines(path)).partition("[global]")[0].partition("[forbidden]")
    script = [f"{n} <- c({','.join(r_value(c.get(n)) for c in drawn)})" for n in space.names]
    for line in declarations.splitlines():
        condition = line.partition("|")[2] or "TRUE"
        script.append(f"stopifnot((({condition}) %in% TRUE) == !is.na({line.split()[0]}))")
    script += [f"stopifnot(!any({rule}, na.rm = TRUE))" for rule in rules.splitlines() if rule]
    (tmp_path / "check.R").write_text("\n".join(script))
    command = ["Rscript", "--default-packages=base", tmp_path / "check.R"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr


def r_value(value):
    if value is None:
        return "NA"
    # Numbers go as numbers: R would spell 0.0001 as "1e-04" and so miss the text "0.0001".
    return str(value) if re.fullmatch(r"[-.\d]+", str(value)) or isinstance(value, float) else f'"{value}"'
