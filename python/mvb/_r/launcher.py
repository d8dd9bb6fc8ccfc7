"""``mvb-rscript``: Rscript, with this project's packages first among R's libraries."""

import hashlib
import os
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

SOURCES = Path(__file__).parent / "packages"
PACKAGES = ("mvbBridge", "MVB", "oem", "Libra")

# What the worker needs as it was outside R, which puts its own folders on the loader's path.
# It gets no other variable of Python's, since a script may set those for a Python of its own.
_INHERITED = (
    "PYTHONPATH",
    "PYTHONHOME",
    "PYTHONUSERBASE",
    "PYTHONNOUSERSITE",
    "PYTHONPLATLIBDIR",
    "PYTHONPYCACHEPREFIX",
    "PYTHONDONTWRITEBYTECODE",
    "LD_LIBRARY_PATH",
)

_HAS_EXEC = os.name == "posix"

_USAGE = """\
usage: mvb-rscript [Rscript's options] script.R [arguments]
       mvb-rscript --library

Run an R script with library(MVB), library(oem) and library(Libra) served by mvb-oem.
With --library, print the R library that holds them, to put first in .libPaths()."""

_NO_R = """\
Rscript was not found. Install R 4.0 or later (Debian and Ubuntu: apt install r-base-core; \
macOS: brew install r; elsewhere: https://www.r-project.org), and put it on PATH or set R_HOME."""


class LaunchError(Exception):
    """R is missing, or the packages cannot be installed."""


def find_rscript() -> Path:
    folders = [os.environ.get("PATH", os.defpath)]
    if home := os.environ.get("R_HOME"):
        folders.append(str(Path(home, "bin")))
    if found := shutil.which("Rscript", path=os.pathsep.join(folders)):
        return Path(found).absolute()
    raise LaunchError(_NO_R)


def cache_folder() -> Path:
    if chosen := os.environ.get("MVB_CACHE_DIR"):
        return Path(chosen).absolute()
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(base or Path.home() / ".cache").absolute() / "mvb-oem"


def _worker_settings() -> str:
    """The interpreter, and then a line for each variable of its environment."""
    variables = {name: os.environ.get(name, "") for name in _INHERITED}
    # The script may change its working directory.
    folders = filter(None, variables["PYTHONPATH"].split(os.pathsep))
    variables["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, folders))
    return "".join(f"{line}\n" for line in [sys.executable, *map("=".join, variables.items())])


def _contents(folder: Path) -> list[str]:
    """All that is in a folder. Every script waits for this, and `Path.rglob` is slower."""
    return sorted(f"{at}/{name}" for at, inner, files in os.walk(folder) for name in inner + files)


def _fingerprint(rscript: Path) -> str:
    """Of all that an installed library depends on."""
    program = rscript.resolve()
    digest = hashlib.sha256(f"{program} {program.stat().st_mtime} {_worker_settings()}".encode())
    for path in filter(os.path.isfile, _contents(SOURCES)):
        with open(path, "rb", buffering=0) as file:
            digest.update(os.path.basename(path).encode() + file.read())
    return digest.hexdigest()[:16]


def _is_whole(library: Path) -> bool:
    """It is not if a script's `install.packages` has put CRAN's package in the place of ours."""
    return all((library / name / "worker").is_file() for name in PACKAGES)


def _install(rscript: Path, library: Path) -> None:
    """Into a draft that is then renamed, so that no script meets half a library."""
    library.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    with tempfile.TemporaryDirectory(dir=library.parent) as scratch:
        draft, sources = Path(scratch, "library"), Path(scratch, "sources")
        draft.mkdir(mode=0o755)
        shutil.copytree(SOURCES, sources)
        r = shutil.which("R", path=rscript.resolve().parent) or "R"
        command = [r, "--vanilla", "CMD", "INSTALL", "--no-test-load", "--no-staged-install"]
        done = subprocess.run(
            [*command, f"--library={draft}", *PACKAGES],
            cwd=sources,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            env=dict(os.environ) | {"R_TESTS": ""},
            umask=0o022 if os.name == "posix" else -1,
        )
        if done.returncode:
            raise LaunchError(f"R could not install the packages:\n{done.stdout}{done.stderr}")
        for name in PACKAGES:
            (draft / name / "worker").write_text(_worker_settings(), encoding="utf-8")
            (draft / name / "worker").chmod(0o644)
        if library.exists() and not _is_whole(library):
            library.rename(Path(scratch, "spoilt"))
        try:
            draft.rename(library)
        except OSError:
            if not _is_whole(library):  # or else another launcher was first
                raise


def _others_can_write(status: os.stat_result) -> bool:
    import grp
    import pwd

    if not status.st_mode & stat.S_IWGRP or status.st_mode & stat.S_IWOTH:
        return bool(status.st_mode & stat.S_IWOTH)
    try:  # many systems give each user a group of their own
        group, user = grp.getgrgid(status.st_gid), pwd.getpwuid(os.geteuid()).pw_name
    except KeyError:
        return True
    return {group.gr_name, *group.gr_mem} != {user}


def _check_trust(path: Path | str) -> None:
    """Every script runs the R code that the cache holds."""
    if os.name != "posix" or not os.path.exists(path):
        return
    status = os.stat(path)
    if status.st_uid not in (os.geteuid(), 0):
        fault = "belongs to another user"
    elif _others_can_write(status):
        fault = "can be written by other users"
    else:
        return
    raise LaunchError(
        f"the cache {path} {fault}, who could make your scripts run their code. Set "
        "MVB_CACHE_DIR to a folder that only you can write to."
    )


def r_library(rscript: Path) -> Path:
    """The library of our packages for this R and this Python, installed if need be."""
    library = cache_folder() / f"R-{_fingerprint(rscript)}"
    for folder in (library.parent, library):
        _check_trust(folder)
    if not _is_whole(library):
        try:
            _install(rscript, library)
        except OSError as error:
            raise LaunchError(
                f"cannot install the R packages into {library.parent}: {error}. "
                "Set MVB_CACHE_DIR to a folder that you can write to."
            ) from None
        _check_trust(library.parent)  # which someone else may have made meanwhile
    for name in PACKAGES:
        for path in [str(library / name), *_contents(library / name)]:
            _check_trust(path)
    return library


def _users_environment() -> dict[str, str]:
    """Without the `LC_CTYPE` that Python gives itself under the C locale (PEP 538)."""
    environment = dict(os.environ)
    if environment.get("LC_CTYPE") not in ("C.UTF-8", "C.utf8", "UTF-8"):
        return environment
    try:
        lines = Path("/proc/self/environ").read_bytes().split(b"\0")
        given = [os.fsdecode(line[9:]) for line in lines if line.startswith(b"LC_CTYPE=")]
    except OSError:  # the C locale also turns on the UTF-8 mode
        is_coerced = sys.flags.utf8_mode and "PYTHONUTF8" not in environment
        given = [] if is_coerced else [environment["LC_CTYPE"]]
    del environment["LC_CTYPE"]
    return environment | ({"LC_CTYPE": given[0]} if given else {})


def r_environment(library: Path) -> dict[str, str]:
    """R runs the file that `R_TESTS` names under any profile, `.Renviron` or `--vanilla`."""
    return _users_environment() | {
        "R_LIBS": os.pathsep.join(filter(None, [str(library), os.environ.get("R_LIBS")])),
        "R_TESTS": str(library / "mvbBridge" / "startup.R"),
        "MVB_R_LIBRARY": str(library),
    }


def _hand_over(command: list[str], environment: dict[str, str]) -> int:
    if _HAS_EXEC:
        # Python ignores this signal, and R would inherit that.
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        os.execve(command[0], command, environment)
    # Windows has no exec, and sends Ctrl-C to both processes.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command, env=environment)


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    if arguments in ([], ["--help"], ["-h"]):
        print(_USAGE, file=sys.stdout if arguments else sys.stderr)
        return 0 if arguments else 2
    try:
        rscript = find_rscript()
        library = r_library(rscript)
    except LaunchError as error:
        print(f"mvb-rscript: {error}", file=sys.stderr)
        return 1
    if arguments == ["--library"]:
        print(library.as_posix())
        return 0
    return _hand_over([str(rscript), *arguments], r_environment(library))


if __name__ == "__main__":
    sys.exit(main())
