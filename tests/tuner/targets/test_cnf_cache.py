import sys
from concurrent.futures import ThreadPoolExecutor

from tuner.targets import cnf
from tuner.targets.cache import FormulaCache


def test_many_threads_share_the_formulas_within_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(cnf, "_formulas", FormulaCache(8 * 100))
    paths = [tmp_path / f"{number}.cnf" for number in range(1, 201)]
    for path in paths:
        path.write_text(f"p cnf 200 1\n{path.stem} 0\n")
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(8) as pool:
            found = list(pool.map(lambda path: cnf.flaw(b"0", path, ""), 15 * paths))
    finally:
        sys.setswitchinterval(usual)
    assert found == 15 * [f"leaves 1 of 1 clauses unsatisfied, first clause 1 ({number})" for number in range(1, 201)]
    assert cnf._formulas.nbytes == 8 * 100
