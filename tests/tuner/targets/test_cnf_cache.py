import sys
from concurrent.futures import ThreadPoolExecutor

from tuner.targets import cnf


def test_many_threads_share_the_formulas_within_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(cnf, "_CACHE_BYTES", 8 * 100)
    paths = [tmp_path / f"{number}.cnf" for number in range(1, 201)]
    for path in paths:
        path.write_text(f"p cnf 200 1\n{path.stem} 0\n")
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(8) as pool:
            found = list(pool.map(lambda path: cnf._formula(path, "").tolist(), 15 * paths))
    finally:
        sys.setswitchinterval(usual)
    assert found == 15 * [[number, 0] for number in range(1, 201)]
    assert len(cnf._formulas) == 100
