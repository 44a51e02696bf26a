"""How many cores this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath


def available_cores() -> int:
    """Those that it may run on, within the CPU quota of its container or service."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quota = cpu_quota()
    return cores if quota >= cores else math.ceil(quota)


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """The tightest quota, in cores, of this process's Linux control groups; inf if there is none."""
    return min(map(_quota, _control_groups(root)), default=math.inf)


def _control_groups(root: Path) -> Iterator[Path]:
    """Each group above ours binds too. A container may see only its own, mounted as the top one."""
    try:
        lines = (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, name = line.partition(":")[2].partition(":")
        if controllers and "cpu" not in controllers.split(","):
            continue
        mount = root / "sys/fs/cgroup" / ("cpu" if controllers else "")
        group = PurePosixPath(name.lstrip("/"))
        yield from (mount / each for each in (group, *group.parents))


def _quota(group: Path) -> float:
    """Version 2 has the quota and its period in one file, version 1 in two. 'max' and -1 mean none."""
    for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = (int(word) for file in files for word in (group / file).read_text().split())
            if quota > 0 and period > 0:
                return quota / period
    return math.inf
