"""A job timed under an earlier release and under this checkout, turn by turn.

`MVB_RELEASED` names a folder that holds its packages, as `pip install --target` makes.
"""

import json
import os
import subprocess
import sys

_TIMED = """
import json, time, warnings
import numpy as np, mvb, oem
from threadpoolctl import threadpool_limits
mvb.set_num_threads(1); threadpool_limits(1); warnings.simplefilter("ignore")
{setup}
times = []
while sum(times) < {budget} and len(times) < 25:
    start = time.{clock}()
    {job}
    times.append(time.{clock}() - start)
print(json.dumps(min(times)))
"""


def best_time(
    setup: str,
    job: str,
    packages: str | None = None,
    budget: float = 3.0,
    clock: str = "process_time",
) -> float:
    """The least time of one line of Python, in a new process that prefers `packages`."""
    path = os.pathsep.join(filter(None, [packages, os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [sys.executable, "-c", _TIMED.format(setup=setup, job=job, budget=budget, clock=clock)],
        env=os.environ | {"PYTHONPATH": path},
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout.splitlines()[-1])


def against_release(title: str, setup: str, job: str) -> float:
    """Print our time beside the release's, and return ours."""
    mine = best_time(setup, job)
    if packages := os.environ.get("MVB_RELEASED"):
        former = best_time(setup, job, packages)
        print(f"{title}: {mine:.3g} s; released {former:.3g} s ({former / mine:.2f}× faster)")
    else:
        print(f"{title}: {mine:.3g} s; set MVB_RELEASED to compare with a release")
    return mine
