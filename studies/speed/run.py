"""Measures everything in docs/speed.md, prints it as Markdown, and writes results.json.

python -m studies.speed.run [--only rates kernels ...] [--uf250 FOLDER] [--out FILE] [--page docs/speed.md]
"""

import argparse
import json
import os
import platform
import re
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

import numba

from studies.speed import peers, processes, search
from studies.speed.search import Row

TITLES = {
    "rates": "Millions of flips per CPU second",
    "kernels": "Millions of flips per CPU second, by kernel",
    "flips": "Flips to a solution on uf250",
    "charges": "Time of a charged step over the time of a flip",
    "loading": "Loading 3-SAT: CPU seconds and peak memory",
    "start": "CPU seconds for `tuner solve` on 250 variables",
}


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    cpu = model[1] if model else platform.machine()
    return f"{cpu}, {os.cpu_count()} cores, Python {platform.python_version()}, numba {numba.__version__}"


def table(rows: list[Row]) -> str:
    def cell(value: str | float | None) -> str:
        if value is None or isinstance(value, str):
            return value or ""
        return f"{value:,}" if isinstance(value, int) else f"{value:.2f}"

    lines = [list(rows[0]), ["---"] * len(rows[0]), *([cell(value) for value in row.values()] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def replace_table(page: Path, name: str, rows: list[Row]) -> None:
    marked = re.compile(rf"(<!-- {name} -->\n\n)(\|.*\n)*")
    text = marked.sub(lambda found: found[1] + table(rows) + "\n", page.read_text(encoding="utf-8"))
    page.write_text(text, encoding="utf-8")


def main() -> None:
    data = os.environ.get("TUNER_PUBLIC_DATA")
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=TITLES, default=list(TITLES))
    parser.add_argument(
        "--uf250", type=Path, default=data and Path(data, "satlib", "uf250-1065"), help="SATLIB's files"
    )
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name("results.json"))
    parser.add_argument("--page", type=Path, help="a Markdown page whose marked tables are replaced")
    args = parser.parse_args()
    if args.uf250 and not args.uf250.is_dir():
        parser.error(f"{args.uf250} is not a folder")
    for name, found in (("probSAT", peers.PROBSAT), ("yalsat", peers.YALSAT)):
        if not found:
            print(f"{name} is not on PATH, so its columns stay empty.", file=sys.stderr)
    if "flips" in args.only and not (args.uf250 and peers.PROBSAT):
        print("Flips to a solution need probSAT and --uf250, and are left out.", file=sys.stderr)
        args.only.remove("flips")

    results = json.loads(args.out.read_text()) if args.out.exists() else {}
    print(machine())
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        sections: dict[str, Callable[[], Iterable[Row]]] = {
            "rates": lambda: search.flip_rates(folder),
            "kernels": search.kernel_rates,
            "flips": lambda: search.flips_to_solution(args.uf250),
            "charges": search.charged_steps,
            "loading": lambda: processes.loading(folder),
            "start": lambda: processes.start_up(folder),
        }
        for name in args.only:
            rows = list(sections[name]())
            print(f"\n{TITLES[name]}\n\n{table(rows)}", flush=True)
            rounded = [{key: round(v, 3) if isinstance(v, float) else v for key, v in row.items()} for row in rows]
            results[name] = {"machine": machine(), "rows": rounded}
            args.out.write_text(json.dumps(results, indent=1) + "\n")
            if args.page:
                replace_table(args.page, name, rows)


if __name__ == "__main__":
    main()
