"""Tables 2.1 to 2.4 of Dai (2012): what each criterion selects in 100 runs of four simulations."""

import numpy as np

import mvb

from .jobs import simulation


def main(runs: int = 100) -> None:
    print("| simulation (true) | criterion | selected | true among them | false + missed |")
    print("| --- | --- | --- | --- | --- |")
    for number in (1, 2, 3, 4):
        for tuning in ("aic", "bic", "gacv", "bgacv"):
            counts = []
            for seed in range(runs):
                x, y, beta, order = simulation(number, seed)
                found, true = mvb.mvblps(x, y, order, tuning=tuning).optbeta != 0, beta != 0
                counts.append([found.sum(), (found & true).sum(), (found != true).sum()])
            means = " | ".join(f"{mean:.2f}" for mean in np.mean(counts, axis=0))
            print(f"| {number} ({true.sum()}) | {tuning.upper()} | {means} |", flush=True)


if __name__ == "__main__":
    main()
