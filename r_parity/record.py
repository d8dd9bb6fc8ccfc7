"""R's recorded answers. `python -m r_parity.record` renews those of the installed packages."""

import functools
import json
import subprocess
from pathlib import Path

import numpy as np

from . import live
from .case import Answer, Case
from .cases import CASES

FOLDER = Path(__file__).parent / "recorded"


@functools.cache
def _stored(package: str) -> dict[str, dict[str, list[float]]]:
    return json.loads((FOLDER / f"{package}.json").read_text())["answers"]


def recorded(case: Case) -> Answer:
    return {name: np.array(value) for name, value in _stored(case.package)[case.name].items()}


def _line(case: Case) -> str:
    rounded = np.vectorize(lambda value: float(f"{value:.12g}"))
    answer = {name: rounded(value).tolist() for name, value in live.run(case).items()}
    return f"{json.dumps(case.name)}: {json.dumps(answer, separators=(',', ':'))}"


def main() -> None:
    for package in dict.fromkeys(case.package for case in CASES):
        if (version := live.version(package)) is None:
            print(f"{package}: not installed, so its answers stand")
            continue
        versions = json.dumps({"R": live.version("base"), package: version})
        lines = [_line(case) for case in CASES if case.package == package]
        text = f'{{"versions": {versions}, "answers": {{\n' + ",\n".join(lines) + "\n}}\n"
        (FOLDER / f"{package}.json").write_text(text)
        print(f"{package} {version}: recorded {len(lines)} cases")
    if all(map(live.version, ("MVB", "oem", "Libra"))):
        for name in ("outlines", "plots"):
            script = FOLDER.parent / f"{name}.R"
            (FOLDER / f"{name}.txt").write_bytes(subprocess.check_output(["Rscript", script]))
        runner = FOLDER.parent / "differential" / "run.R"
        subprocess.check_call(["Rscript", runner, "record", FOLDER / "differential.rds", "240"])


if __name__ == "__main__":
    main()
