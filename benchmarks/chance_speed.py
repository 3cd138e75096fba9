"""The stochastic scheme: 1,000 outbreaks among 5,000 people, and the cost of one as the population grows."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from baseline import baseline, fastest

import sojourn

KEYS = {
    "days": 200,
    "disease": {"preset": "covid19"},
    "contacts": {"r0": 2.5},
    "initial": {"people": {"E": 10}},
    "solver": {"scheme": "stochastic"},
}


processor_seconds = partial(fastest, repeats=3, clock=time.process_time)


def main() -> None:
    unit, town = processor_seconds(baseline), sojourn.Scenario(**KEYS, population=5000)
    with ThreadPoolExecutor(1) as thread:
        alone = processor_seconds(lambda: sojourn.sweep(town, samples=1000, executor=thread))
    together = fastest(lambda: sojourn.sweep(town, samples=1000), 3)
    print(f"baseline: {unit:.3f} s")
    print(f"1,000 outbreaks among 5,000: {alone / unit:.1f} x the baseline in processor time (target: at most 10)")
    print(f"  on {os.cpu_count()} cores: {together / unit:.1f} x")
    for power in (3, 4, 6, 8, 10, 12):
        scenario = town.replace({"population": 10**power, "initial.people.E": max(10, 10 ** (power - 4))})
        seconds = processor_seconds(lambda scenario=scenario: sojourn.simulate(scenario))
        print(f"one outbreak among 1e{power}: {1e6 * seconds / 800:.0f} us a step")


if __name__ == "__main__":
    main()
