"""The unit of time for every benchmark: the paper's sums, term by term in NumPy, on one thread.

It solves tests/reference/paper-lockdown.toml at a step of 0.01 with tails cut at 1e-6. MEmilio
(g++ -O3 -march=native) took 4 to 5 times as long on the same work.
"""

import resource
import sys
import time
import tomllib
from collections.abc import Callable
from pathlib import Path

from threadpoolctl import threadpool_limits

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = ROOT / "tests" / "reference"
sys.path.insert(0, str(ROOT / "tests"))


def fastest(work: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.perf_counter) -> float:
    """The least time of several calls, in seconds."""
    times = []
    for _ in range(repeats):
        began = clock()
        work()
        times.append(clock() - began)
    return min(times)


def baseline() -> None:
    from oracles.sums import literal

    literal(tomllib.loads((REFERENCE / "paper-lockdown.toml").read_text()), 0.01, tail=1e-6)


def baseline_seconds() -> float:
    with threadpool_limits(1):
        return fastest(baseline, 3)


def peak_gigabytes() -> float:
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
