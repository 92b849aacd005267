"""How the benchmarked filter scales: 51 areas with fitting, and nine areas over many months.

Run ``python benchmarks/benchmarking.py``. It prints a Markdown table. The data are simulated, with
a smooth trend, a monthly seasonal and 4-8-4 survey errors (15 lags). Needs a Unix, for the memory.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from stopwatch import fastest, machine, table

from kfteach.benchmarking import benchmark_filter, fit_areas, joint_model
from kfteach.gls import CorrelatedErrors
from kfteach.panels import US_CPS
from kfteach.structural import SurveyError, trend_and_seasonal

MODEL = trend_and_seasonal("smooth", 12)
VARIANCES = {"slope": 0.2, "seasonal": 0.02}
LAGS = US_CPS.autocorrelations(0.8)


def survey(areas, months):
    """A long table of simulated areas whose standard errors differ, and change over time."""
    rng = np.random.default_rng(areas)
    times, parts = pd.period_range("2000-01", periods=months, freq="M", name="time"), []
    for area in range(areas):
        se = rng.uniform(5, 15) * rng.uniform(0.9, 1.1, months)
        model = MODEL + SurveyError(se, LAGS, process="ma")
        y, _ = model.simulate(VARIANCES, times, rng, initial={"level": 1000})
        parts.append(pd.DataFrame({"area": f"A{area}", "estimate": y[1], "se": se}))
    return pd.concat(parts).reset_index()


def command(source, *options):
    """The CPU seconds, clock seconds and peak megabytes of one whole run of the command."""
    lags = ",".join(map(str, LAGS))
    arguments = ["benchmark", source, "--autocorrelation", lags, *options]
    start = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "kfteach", *arguments],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    ) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"kfteach {' '.join(map(str, arguments))} failed")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return usage.ru_utime + usage.ru_stime, time.perf_counter() - start, peak


def filter_job(months):
    data = survey(9, months)
    y, se = (data.pivot(index="time", columns="area", values=name) for name in ("estimate", "se"))
    model = joint_model([MODEL.state_space(VARIANCES, months)] * 9)
    return lambda: benchmark_filter(model, y, CorrelatedErrors(se, LAGS, process="ma"))


def whole_job(months):
    data = survey(9, months)
    return lambda: fit_areas(data, MODEL, LAGS).benchmark()


def main():
    rows = []
    for name, job in [("filter", filter_job), ("fitting and filter", whole_job)]:
        short, long = fastest(job(120), job(1200), rounds=3)
        measured = f"{short:.2f} s and {long:.2f} s: {long / short:.1f} times"
        rows.append([f"Nine areas, 120 and 1,200 months: {name}", measured, "at most 12 times"])
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "areas.csv")
        survey(51, 120).to_csv(source, index=False)
        for options, target in [([], "30 s, 2,000 MB"), (["--smoothed"], "none")]:
            cpu, clock, peak = command(source, *options)
            case = f"51 areas, 120 months: `{' '.join(['kfteach benchmark', *options])}`"
            rows.append([case, f"{cpu:.1f} s ({clock:.1f} s by the clock), {peak:.0f} MB", target])
    print(table(["Case", "Measured", "Target"], rows))
    print(f"\n{machine()} Times are CPU time; the command's include starting up and fitting.")


if __name__ == "__main__":
    main()
