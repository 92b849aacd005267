"""Time and peak memory at 1,000 and 10,000 points, as a Markdown table.

    python benchmarks/scaling.py

Memory is the peak that tracemalloc sees, which includes the arrays made by compiled code.
"""

import tracemalloc

from stopwatch import fastest, machine, table

from kfteach import kalman_filter, kalman_smoother
from kfteach.panels import dutch_model
from kfteach.structural import DummySeasonal, Irregular, Level, LinearTrend

LENGTHS = 1_000, 10_000
MODELS = {
    "Local level": (Level() + Irregular(), {"level": 0.1, "irregular": 1}),
    "Monthly structural": (
        LinearTrend() + DummySeasonal(12) + Irregular(),
        {"level": 0.1, "slope": 0.001, "seasonal": 0.01, "irregular": 1},
    ),
    "Dutch labour force": (
        dutch_model(3, se=1.0),
        {"slope": 0.003, "seasonal": 0.0001} | {f"wave{j}": 1 for j in range(1, 6)},
    ),
}


def peak_megabytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def jobs(model, params, n):
    y, system = model.simulate(params, n, seed=1)[0].to_numpy(), model.state_space(params, n)
    return {
        "filter": lambda: kalman_filter(system, y).cov,
        "smoother": lambda: kalman_smoother(system, y).cov,
        "score": lambda: model.score(y, params),
    }


def rows():
    for name, (model, params) in MODELS.items():
        short, long = (jobs(model, params, n) for n in LENGTHS)
        for task in short:
            pair = short[task], long[task]
            times = [f"{1000 * seconds:.1f}" for seconds in fastest(*pair, rounds=3)]
            yield name, task, *times, *(f"{peak_megabytes(job):.2f}" for job in pair)


if __name__ == "__main__":
    heads = [f"{unit} at {n:,}" for unit in ["ms", "MB"] for n in LENGTHS]
    print(table(["Model", "Task", *heads], list(rows())))
    print(f"\n{machine()}")
