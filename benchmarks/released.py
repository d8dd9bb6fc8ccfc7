"""A job timed under the first release (commit 361a806) and under this checkout, turn by turn.

`MVB_RELEASED` names a folder that holds that release's packages, as `pip install --target` makes.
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
    start = time.process_time()
    {job}
    times.append(time.process_time() - start)
print(json.dumps(min(times)))
"""


def best_time(setup: str, job: str, packages: str | None = None, budget: float = 3.0) -> float:
    """The least processor time of one line of Python, in a new process that prefers `packages`."""
    path = os.pathsep.join(filter(None, [packages, os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [sys.executable, "-c", _TIMED.format(setup=setup, job=job, budget=budget)],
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
        print(f"{title}: {mine:.3g} s; 361a806 {former:.3g} s ({former / mine:.2f}× faster)")
    else:
        print(f"{title}: {mine:.3g} s; set MVB_RELEASED to compare with 361a806")
    return mine
