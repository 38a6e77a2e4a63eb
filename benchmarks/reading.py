"""Time and memory of `read_series` on 30 years of hourly rows, and on a tenth of that.

    python benchmarks/reading.py

Each file is read in a fresh process, so the peak memory includes Python and pandas.
It needs Linux or macOS.
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from h2gym.readers import read_series

KINDS = ("plain CSV", "European CSV", "NDBC, gzipped", "ENTSO-E", "Parquet", "xlsx")


def write(kind: str, years: int, path: Path) -> None:
    """A file of this kind with random values."""
    times = pd.date_range("1991", periods=8766 * years, freq="h", tz="UTC", name="time")
    values = np.random.default_rng(0).uniform(0, 20, (len(times), 3)).round(2)
    frame = pd.DataFrame(values, times, ["wind_speed_ms", "wave_height_m", "price_eur_mwh"])
    local = times.tz_convert("Europe/Madrid").tz_localize(None)
    if kind == "plain CSV":
        frame.to_csv(path)
    elif kind == "European CSV":
        frame.index = local.strftime("%d/%m/%Y %H:%M")
        frame.to_csv(path, sep=";", decimal=",", encoding="utf-16")
    elif kind == "NDBC, gzipped":
        rest = (
            " 270" + frame.wind_speed_ms.map("{:5.1f}".format) + " 99.0  1.50  9.00" + " 999.0" * 8
        )
        name = "#YY  MM DD hh mm WDIR WSPD GST WVHT DPD APD MWD PRES ATMP WTMP DEWP VIS TIDE"
        rows = pd.Series(times.tz_localize(None).strftime("%Y %m %d %H %M") + rest.array, name=name)
        rows.to_csv(path, index=False, compression={"method": "gzip", "compresslevel": 1})
    elif kind == "ENTSO-E":
        stamps = local.strftime("%d.%m.%Y %H:%M")
        frame.index = (stamps + " - " + stamps[1:].append(stamps[-1:])).rename("MTU (CET/CEST)")
        frame.price_eur_mwh.to_csv(path, header=["Day-ahead Price [EUR/MWh]"], quoting=1)
    elif kind == "Parquet":
        frame.to_parquet(path)
    else:
        with path.open("wb") as file:
            frame.set_axis(local).to_excel(file, engine="openpyxl")


def measure(path: Path) -> tuple[int, float, float, float]:
    """Rows read, seconds elapsed, seconds of CPU, and the process's peak memory in MB."""
    start_s, start_cpu_s = time.perf_counter(), time.process_time()
    rows = len(read_series(path, tz="Europe/Madrid"))
    elapsed_s, cpu_s = time.perf_counter() - start_s, time.process_time() - start_cpu_s
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return rows, elapsed_s, cpu_s, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def main() -> None:
    """Print a Markdown table, for the kinds named on the command line or for all."""
    print("| File | Years | Rows | Size, MB | Time, s | CPU, s | Peak memory, MB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with pool, tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "series"
        for kind in sys.argv[1:] or KINDS:
            for years in (3, 30):
                pool.submit(write, kind, years, path).result()
                rows, elapsed_s, cpu_s, peak_mb = pool.submit(measure, path).result()
                print(
                    f"| {kind} | {years} | {rows:,} | {path.stat().st_size / 1e6:.1f} "
                    f"| {elapsed_s:.2f} | {cpu_s:.2f} | {peak_mb:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
