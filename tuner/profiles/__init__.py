"""Solver profiles: how to ask an installed solver for its options, run it, and write a file that it reads."""

from pkgutil import resolve_name

from tuner.bundled import PROFILES
from tuner.profiles.base import Installed, Profile

__all__ = ["Installed", "Profile", "profile_named"]


def profile_named(name: str) -> Profile:
    found: Profile = resolve_name(PROFILES[name])()
    return found
