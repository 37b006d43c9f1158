"""How measured figures read in a table."""

from collections.abc import Mapping, Sequence

from studies.papers.shared.lab import Row


def markdown(lines: Sequence[Mapping[str, str]]) -> str:
    headings = list(dict.fromkeys(heading for line in lines for heading in line))
    cells = [headings, ["---"] * len(headings), *([line.get(heading, "") for heading in headings] for line in lines)]
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def amount(value: float) -> str:
    """As the command line takes it: 0.05, 2e6, 1.5e8."""
    if value < 1e4:
        return f"{value:g}"
    digits, exponent = f"{value:.2e}".split("e")
    return f"{float(digits):g}e{int(exponent)}"


def figure(value: float) -> str:
    """Three significant digits."""
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 99.95 else f"{value:#.3g}"


def speedup(row: Row) -> str:
    """Bold where the interval excludes 1. The baseline has none."""
    if "speedup" not in row:
        return "1"
    gain, low, high = (f"{row[key]:.2f}" if row[key] < 10 else figure(row[key]) for key in ("speedup", "low", "high"))
    return f"{gain if row['low'] <= 1 <= row['high'] else f'**{gain}**'} ({low} to {high})"


def best(row: Row, digits: int) -> str:
    """A sweep's optimum. At an end of the grid it is only a bound."""

    def value(key: str) -> str:
        bound = "≤" if row[key] <= row["values"][0] else "≥" if row[key] >= row["values"][-1] else ""
        return f"{bound}{row[key]:.{digits}f}"

    return f"{value('best')} ({value('low')} to {value('high')})"


def settings(params: Mapping[str, object], *names: str) -> str:
    """The named parameters that are active, or all of them."""
    shown = [(name, params[name]) for name in names or params if name in params]
    return ", ".join(f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}" for name, value in shown)


def standing(row: Row, timed: bool = False) -> dict[str, str]:
    par10 = {"PAR10, ms": figure(1000 * row["par10"])} if timed else {"PAR10, steps": figure(row["par10"])}
    return {**par10, "solved": f"{row['solved']:.1%}", "speedup": speedup(row)}
