"""Reports of a long fit's progress."""

import time
from collections.abc import Callable

from mvb._base.arguments import whole


def reporter(
    output: int, every: int, step: str, quantity: str
) -> Callable[[int, float], None] | None:
    """Under `output`, a callback that prints every so many steps, and once a second."""
    every = whole(every, "print_iter")
    if not output:
        return None
    printed = time.monotonic()

    def report(number: int, value: float) -> None:
        nonlocal printed
        if number % every == 0 or time.monotonic() - printed > 1:
            print(f"{step} {number}: {quantity} {value:.8g}", flush=True)
            printed = time.monotonic()

    return report
