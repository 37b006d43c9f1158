"""How many cores this process may use."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from joblib import cpu_count


def usable_cores() -> int:
    """joblib knows the affinity and a container's quota, but not that of a service or a batch job."""
    limits = [int(cpu_count()), *quotas(Path("/proc/self"))]
    if (granted := os.environ.get("SLURM_CPUS_ON_NODE", "")).isdecimal():
        limits.append(int(granted))
    return max(1, min(limits))


def quotas(process: Path) -> Iterator[int]:
    """In cores, the quotas of a process's cgroup and of those above it. `process` is its folder in /proc."""
    with suppress(OSError):
        for group in _cgroups(process):
            with suppress(OSError, ValueError, ZeroDivisionError):  # no quota is a missing file, `max` or -1
                files = ["cpu.max"] if (group / "cpu.max").exists() else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
                quota, period = (int(word) for name in files for word in (group / name).read_text().split())
                if quota > 0:
                    yield math.ceil(quota / period)


def _cgroups(process: Path) -> Iterator[Path]:
    """The formats are those of cgroups(7) and proc_pid_mountinfo(5)."""
    memberships = re.findall(r"(?m)^\d+:([^:]*):(.*)$", os.fsdecode((process / "cgroup").read_bytes()))
    mounts = os.fsdecode((process / "mountinfo").read_bytes())
    for root, folder, options in re.findall(r"(?m)^(?:\S+ ){3}(\S+) (\S+) .* - (?:cgroup2|cgroup \S+ (\S+))", mounts):
        for controllers, name in memberships:
            is_meant = "cpu" in set(controllers.split(",")) & set(options.split(",")) or controllers == options == ""
            if is_meant and Path(name).is_relative_to(root):
                own = Path(name).relative_to(root)
                yield from (folder / level for level in (own, *own.parents))
