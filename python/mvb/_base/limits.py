"""The cores and the memory that this process may use: the machine's, or its container's share."""

import contextlib
import math
import os
import re
from collections.abc import Callable
from pathlib import Path, PurePosixPath

from mvb import _core

_PROCESS = Path("/proc/self")
# A line of mountinfo: the root, the mount point, the file system and its options.
_MOUNT = re.compile(r"(?:\S+ ){3}(\S+) (\S+) .* - (\S+) \S* (\S+)")


def _unescaped(field: str) -> str:
    """The kernel writes a space in a mount's path as \\040."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field)


def _control_groups(controller: str) -> list[Path]:
    """The folders of this process's cgroups, v1 and v2, and of those above. None outside Linux."""
    try:
        memberships, mounts = (
            (_PROCESS / name).read_text("utf-8", "surrogateescape").splitlines()
            for name in ("cgroup", "mountinfo")
        )
    except OSError:
        return []
    own = {}
    for names, _, path in (line.partition(":")[2].partition(":") for line in memberships):
        if not names or controller in names.split(","):
            own["cgroup" if names else "cgroup2"] = PurePosixPath(path)
    folders = []
    for mount in filter(None, map(_MOUNT.match, mounts)):
        root, point, kind, options = map(_unescaped, mount.groups())
        if kind in own and (kind == "cgroup2" or controller in options.split(",")):
            # A container often has only its own group mounted, under the host's name for it.
            inside = own[kind].is_relative_to(root) and ".." not in own[kind].parts
            below = own[kind].relative_to(root) if inside else PurePosixPath()
            folders += [Path(point, group) for group in (below, *below.parents)]
    return folders


def _tightest(controller: str, *readers: Callable[[Path], float]) -> float:
    """No limit reads as "max" or -1, or has no file."""
    limits = [math.inf]
    for folder in _control_groups(controller):
        for read in readers:
            with contextlib.suppress(OSError, ValueError, ZeroDivisionError):
                limits.append(read(folder))
    return min(limit for limit in limits if limit > 0)


def _number(path: Path) -> int:
    return int(path.read_bytes())


def _quota_v1(folder: Path) -> float:
    return _number(folder / "cpu.cfs_quota_us") / _number(folder / "cpu.cfs_period_us")


def _quota_v2(folder: Path) -> float:
    quota, period = map(int, (folder / "cpu.max").read_bytes().split())
    return quota / period


def usable_cores() -> int:
    """The cores that this process may run on, or its CPU quota rounded up if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, _tightest("cpu", _quota_v1, _quota_v2)))


def _address_space() -> float:
    """What `ulimit -v` leaves beside all that is mapped already."""
    try:
        import resource
    except ImportError:
        return math.inf
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return math.inf
    with contextlib.suppress(OSError):
        limit -= int((_PROCESS / "statm").read_bytes().split()[0]) * resource.getpagesize()
    return max(limit, 0)


def usable_memory() -> tuple[float, str]:
    """The bytes that this process may use, and what says so: "machine", "container", "process"."""
    limit = _tightest(
        "memory",
        lambda folder: _number(folder / "memory.limit_in_bytes"),
        lambda folder: _number(folder / "memory.max"),
    )
    limits = {"machine": _core.physical_memory(), "container": limit, "process": _address_space()}
    owner = min(limits, key=limits.__getitem__)
    return limits[owner], owner
