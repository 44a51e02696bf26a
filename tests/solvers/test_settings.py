import math

import numpy as np
import pytest

import fastucp
from fastucp.solvers import cores
from fastucp.solvers.settings import Settings


def test_numpy_numbers_become_pythons_own():
    settings = Settings(gap=np.float32(0), time_limit=np.float32(9), seed=np.uint8(3), threads=np.int8(1))
    values = (settings.gap, settings.time_limit, settings.seed, settings.threads)
    assert list(map(type, values)) == [float, float, int, int]


def test_a_float32_gap_is_proven():
    result = fastucp.solve(fastucp.load("simon10"), "exact", gap=np.float32(1e-6))
    assert result.status == "optimal" and result.gap <= 1e-6


def test_a_gap_of_one_is_pointed_out():
    with pytest.warns(fastucp.Notice, match="means 100%"):
        Settings(gap=1)


@pytest.mark.parametrize(
    ("groups", "files", "quota"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 1.5),
        ("0::/", {"cpu.max": "max 100000"}, math.inf),
        ("0::/jobs/7", {"jobs/cpu.max": "200000 100000", "jobs/7/cpu.max": "800000 100000"}, 2),
        (
            "3:cpu,cpuacct:/docker/x",
            {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"},
            0.5,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, math.inf),
        ("2:cpuset:/", {"cpu.max": "100000 100000"}, math.inf),
        ("0::/", {"cpu.max": ""}, math.inf),
        (None, {}, math.inf),
    ],
)
def test_the_cpu_quota_is_read_from_either_version_of_control_groups(tmp_path, groups, files, quota):
    contents = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (contents | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert cores.cpu_quota(tmp_path) == quota


@pytest.mark.parametrize(("quota", "expected"), [(0.5, 1), (2.5, 3), (100, 64), (math.inf, 64)])
def test_the_default_threads_keep_within_the_quota(monkeypatch, quota, expected):
    monkeypatch.setattr(cores.os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(cores, "cpu_quota", lambda: quota)
    assert cores.available_cores() == expected
