"""`windrel assess` on made-up farms of 10 and 100 turbines, and on any exports of 2,050 kW turbines that are named."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import polars as pl

from benchmarks.harness import report
from benchmarks.processes import WINDREL
from engine.monitoring.synthetic_scada import STEPS
from engine.turbines.synthetic_farm import SyntheticFarm

_START_US = 1_672_531_200_000_000  # 2023
_RATED_KW = 2050


def _write(folder: Path, turbines: int, *, one_file: bool) -> list[Path]:
    """A year of 25 columns."""
    farm, paths = SyntheticFarm(0, _START_US, STEPS, _RATED_KW), []
    for number in range(turbines):
        times_us, columns = farm.turbine(number)
        table = pl.DataFrame({"Time": times_us.astype("M8[us]"), **columns})
        paths.append(folder / f"{0 if one_file else number}.csv")
        with paths[-1].open("ab") as file:
            named = table.insert_column(0, pl.lit(f"WT{number:03}").alias("Turbine"))
            named.write_csv(file, include_header=not file.tell(), datetime_format="%F %R")
    return sorted(set(paths))


def _assess(files: list[Path]) -> tuple[float, float]:
    """Seconds, and the peak memory in MB, with the HTML report."""
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--rated-power-kw", str(_RATED_KW), "--iec-class", "IIA", "--report", f"{folder}/report.html"]
        start = time.perf_counter()
        run = subprocess.Popen(
            [WINDREL, "assess", *files, *flags], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(run.pid, 0)
        if status:
            raise RuntimeError("windrel assess failed.")
        return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6


def main() -> None:
    subprocess.run([WINDREL, "compile"], check=True)
    if files := list(map(Path, sys.argv[1:])):
        report(f"Assessing {files[0].name}", _assess(files)[0], "s", most=15)
    for one_file, form in ((True, "in one file"), (False, "a file each")):
        results = []
        for turbines in (10, 100):
            with tempfile.TemporaryDirectory() as folder:
                results.append(_assess(_write(Path(folder), turbines, one_file=one_file)))
        (few_s, _), (seconds, megabytes) = results
        report(f"100 turbines, a year, 25 columns, {form}", seconds, "s", most=90)
        report("  peak memory", megabytes, "MB", most=1500)
        report("  against 10 turbines", seconds / few_s, "times", most=10)


if __name__ == "__main__":
    main()
