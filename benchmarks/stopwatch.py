"""What the benchmarks share: a fair clock, and Markdown output."""

import platform
import re
import time
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits


def fastest(*jobs, rounds=7, seconds=0.05):
    """The CPU time of one call of each job, on one thread, in the best of several rounds.

    The jobs take turns, so a busy spell slows them alike. A first call, which may compile, is
    not counted.
    """
    best = [float("inf")] * len(jobs)
    for job in jobs:
        job()
    with threadpool_limits(1):
        for _ in range(rounds):
            for i, job in enumerate(jobs):
                start, calls = time.process_time(), 0
                while (spent := time.process_time() - start) < seconds:
                    job()
                    calls += 1
                best[i] = min(best[i], spent / calls)
    return best


def table(heads, rows):
    """A Markdown table, with the columns of numbers aligned to the right."""
    rule = ["--:" if str(cell)[0].isdigit() else ":--" for cell in rows[0]]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in [heads, rule, *rows])


def machine():
    """A sentence that names the processor and the software."""
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = found[1] if found else platform.processor() or platform.machine()
    libraries = ", ".join(f"{name} {version(name)}" for name in ["NumPy", "Numba", "statsmodels"])
    software = f"{platform.system()}, Python {platform.python_version()}, {libraries}"
    return f"Measured on one core ({processor}) with {software}."
