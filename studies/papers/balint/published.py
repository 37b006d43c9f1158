"""The paper's solvers, with the settings of its Table 1 and section 4.2."""

from tuner.compare import Contender
from tuner.runs import Configuration

_SETTINGS: dict[str, dict[str, tuple[float, ...]]] = {
    "3sat1k": {"exp(cb, cm)": (3.6, 0.5), "poly(cb, cm)": (3.1, -0.8), "exp(cb)": (2.5,), "poly(cb)": (2.38,)},
    "3sat10k": {"exp(cb, cm)": (3.97, 0.3), "poly(cb, cm)": (2.86, -0.81), "exp(cb)": (2.33,), "poly(cb)": (2.16,)},
    "5sat500": {"exp(cb, cm)": (3.1, 1.3), "exp(cb)": (3.6,)},
    "7sat90": {"exp(cb, cm)": (3.2, 1.4), "exp(cb)": (4.4,)},
}
_NOISE = {"3sat1k": 0.567, "3sat10k": 0.567, "5sat500": 0.25, "7sat90": 0.1}
_STANDS_FOR = {"3sat250": "3sat1k", "3sat3k": "3sat10k", "5sat100": "5sat500", "7sat40": "7sat90"}


def column(name: str) -> str:
    """The paper's set that one of ours stands for."""
    return _STANDS_FOR.get(name, name)


def solvers_for(name: str) -> list[Contender]:
    """WalkSAT comes first, as the baseline."""
    field = [Contender("WalkSAT", "walksat", {"p1": _NOISE[column(name)]})]
    for variant, values in _SETTINGS[column(name)].items():
        params: Configuration = {"function": variant.partition("(")[0], **dict(zip(("cb", "cm"), values, strict=False))}
        field.append(Contender(variant, "probsat", params))
    return field
