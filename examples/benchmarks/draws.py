"""What watching and splitting a model's draws cost, and what control variates save.

python examples/benchmarks/draws.py
"""

import time

import numpy as np
from model_checks import bank_model

from simopt_rsm.oracle.controls import Controls
from simopt_rsm.simulation.runs import Job, Run

SEEDS = np.random.default_rng(0).integers(2**32, size=500).tolist()


def stays(runs):
    return np.array([[run.responses["stay"]] for run in runs])


def main():
    bare = bank_model(False)
    for split in (False, True, "process"):
        model, runs, ratios = bank_model(split), [], []
        for seed in SEEDS:
            began = time.process_time()
            for x in ({"rate": 1.3}, {"rate": 1.4}):
                responses, *_, controls = model.simulate(Job(x, seed, controls=True))
                runs.append(Run("search", x, seed, responses, controls=controls))
            between = time.process_time()
            for run in runs[-2:]:
                bare.simulate(Job(run.x, seed))
            ratios.append((between - began) / (time.process_time() - between))
        raw, adjusted = (x.reshape(-1, 2) for x in (stays(runs), Controls(stays).adjusted(runs)))
        print(
            f"split_streams={split!r}: {np.median(ratios):.2f} of a bare run's time. Variance of "
            f"the stay {raw[:, 0].var():.2f}, adjusted {adjusted[:, 0].var():.2f}; of a "
            f"difference {np.diff(raw).var():.3f}, adjusted {np.diff(adjusted).var():.3f}"
        )


if __name__ == "__main__":
    main()
