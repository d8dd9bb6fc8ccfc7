"""How the library behaves inside another program: at its exit, and under its limits."""

import os
import subprocess
import sys

import pytest
import threadpoolctl

import mvb
from mvb import _core
from mvb._base import limits, runtime

GIB = 2**30

EXITS_DURING_FITS = """
import sys, threading, time
import numpy as np, mvb
from mvb import _core

rng = np.random.default_rng(0)
x, y = rng.standard_normal((3000, 4)), rng.integers(2, size=(3000, 16))

def newton(progress):
    _core.newton(_core.QuadraticLoss(np.eye(2), np.ones(2), 1, 1), [0], 1, 9, progress)

def busy_callback(*_):
    while True:
        pass

jobs = [
    lambda: mvb.mvbfit(x, y),  # one long call, with helper threads
    lambda: _core.Cholesky(np.eye(60)),  # many short ones
    lambda: newton(busy_callback),
    lambda: newton(max),
]

def repeat(job, started):
    started.set()
    while True:
        job()

class SlowExit:
    def __del__(self, sleep=time.sleep):
        sleep(0.3)  # so that every thread asks for the lock while Python is exiting

mvb.set_num_threads(2)
mvb.mvbfit(x, y[:, :2])
for job in jobs:
    started = threading.Event()
    threading.Thread(target=repeat, args=(job, started), daemon=True).start()
    started.wait()
time.sleep(0.5)
assert threading.active_count() == 1 + len(jobs)
sys.modules["slow_exit"] = SlowExit()
sys.exit(7)
"""


def test_python_exits_while_daemon_threads_are_in_fits():
    done = subprocess.run(
        [sys.executable, "-c", EXITS_DURING_FITS], capture_output=True, text=True, timeout=300
    )
    assert (done.returncode, done.stderr) == (7, "")


def test_threadpoolctl_limits_and_restores_the_threads():
    with threadpoolctl.threadpool_limits(5, "mvb"):
        (entry,) = [each for each in threadpoolctl.threadpool_info() if each["user_api"] == "mvb"]
        assert entry["num_threads"] == mvb.get_num_threads() == 5
        with threadpoolctl.threadpool_limits(1):
            assert mvb.get_num_threads() == 1
        with threadpoolctl.threadpool_limits(1, "blas"):
            assert mvb.get_num_threads() == 5
        with mvb.num_threads(3), threadpoolctl.threadpool_limits(1):
            assert mvb.get_num_threads() == 3
        assert mvb.get_num_threads() == 5


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Describes a machine of 64 cores and 64 GiB, whose cgroups are files in a temporary folder."""
    monkeypatch.setattr(limits, "_PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(_core, "physical_memory", lambda: 64.0 * GIB)
    for name in ("MVB_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)

    def describe(memberships, mounts, files):
        lines = ["22 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw"]
        for root, point, kind, options in mounts:
            point = (tmp_path / point).as_posix().replace(" ", r"\040")
            lines.append(f"30 22 0:26 {root} {point} rw,nosuid shared:4 - {kind} none {options}")
        files = files | {"cgroup": "\n".join(memberships), "mountinfo": "\n".join(lines)}
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n", "utf-8")

    return describe


def v1(root):
    return [(root, "cpu", "cgroup", "rw,cpu,cpuacct"), (root, "mem", "cgroup", "rw,memory")]


def quota_v1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 100_000}


V2 = [("/", "v 2", "cgroup2", "rw")]
IN_V1 = ["5:cpuset:/other", "4:memory:/pod/job", "3:cpu,cpuacct:/pod/job", "0::/"]
CGROUPS = {
    "v2, in its own namespace": (
        (["0::/"], V2, {"v 2/cpu.max": "150000 100000", "v 2/memory.max": 2 * GIB}),
        (2, 2),
    ),
    "v2, limited from above": (
        (
            ["0::/pod/job"],
            V2,
            {"v 2/pod/cpu.max": "300000 100000", "v 2/pod/job/cpu.max": "max 100000"}
            | {"v 2/pod/memory.max": 3 * GIB, "v 2/pod/job/memory.max": 5 * GIB},
        ),
        (3, 3),
    ),
    "v2, unlimited": (
        (["0::/"], V2, {"v 2/cpu.max": "max 100000", "v 2/memory.max": "max"}),
        (64, 64),
    ),
    "v1, on the host's tree": (
        (
            IN_V1,
            v1("/") + V2,
            quota_v1("cpu", -1)
            | quota_v1("cpu/pod/job", 400_000)
            | quota_v1("cpu/other", 100_000)
            | {"mem/pod/job/memory.limit_in_bytes": 4 * GIB},
        ),
        (4, 4),
    ),
    "v1, with its own group mounted": (
        (IN_V1, v1("/pod/job"), quota_v1("cpu", 20_000) | {"mem/memory.limit_in_bytes": GIB}),
        (1, 1),
    ),
    "v1, unlimited": (
        (IN_V1, v1("/"), quota_v1("cpu", -1) | {"mem/memory.limit_in_bytes": 2**63 - 4096}),
        (64, 64),
    ),
    "unreadable": ((["?", "0::/"], V2, {"v 2/cpu.max": "1 0", "v 2/memory.max": ""}), (64, 64)),
}


@pytest.mark.parametrize(("cgroups", "expected"), CGROUPS.values(), ids=CGROUPS)
def test_a_container_limits_threads_and_memory(machine, cgroups, expected):
    machine(*cgroups)
    cores, gibibytes = expected
    assert runtime._default_threads() == cores
    runtime.require_memory(gibibytes * GIB / 8, "A job", "")
    owner = "machine has 64" if gibibytes == 64 else f"container has {gibibytes}.0"
    with pytest.raises(ValueError, match=f"and this {owner} GiB. Ask for less"):
        runtime.require_memory(gibibytes * GIB / 7, "A job", "Ask for less.")


def test_a_system_without_cgroups_or_affinity(machine, monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity")
    assert limits.usable_cores() == os.cpu_count()
    assert limits.usable_memory() == (64 * GIB, "machine")


def test_the_variables_come_before_the_quota(machine, monkeypatch):
    machine(["0::/"], V2, {"v 2/cpu.max": "100000 100000"})
    monkeypatch.setenv("OMP_NUM_THREADS", "6,2")
    monkeypatch.setenv("MVB_NUM_THREADS", "many")
    assert runtime._default_threads() == 6
    monkeypatch.setenv("MVB_NUM_THREADS", "3")
    assert runtime._default_threads() == 3


def test_the_physical_memory_is_the_systems():
    psutil = pytest.importorskip("psutil")
    assert _core.physical_memory() == pytest.approx(psutil.virtual_memory().total, rel=0.05)
