"""Measure the CPU time and peak memory of `tpfc import` on made-up files of any length.

python scripts/import_speed.py 1000000 10000000
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import csv

FEED = Path(__file__).parents[1] / "tests/importing/ridership_cases/taipei-noflags/feed"
STATIONS = pa.array(["Alder", "Birch", "Cedar", "Dogwood", "Elsewhere"])
MIDNIGHT = np.datetime64("2025-03-11", "ms")
CHUNK = 100_000


def trips(rows: np.ndarray, random: np.random.Generator) -> pa.Table:
    """One day's trips, with times to the millisecond, so that nearly all differ."""
    origins, ends = random.integers(0, len(STATIONS), (2, len(rows)))
    times = MIDNIGHT + random.integers(5 * 3_600_000, 24 * 3_600_000, len(rows))
    return pa.table(
        {
            "card": rows,
            "entry time": times,
            "entry station": STATIONS.take(origins),
            "exit station": STATIONS.take(ends),
        }
    )


def taps(rows: np.ndarray, random: np.random.Generator) -> pa.Table:
    """One day's entries and exits, told apart by a word, with times to the second."""
    table = trips(rows, random)
    return pa.table(
        {
            "card": rows,
            "time": pc.cast(table["entry time"], pa.timestamp("s"), safe=False),
            "station": table["entry station"],
            "type": pa.array(["entry", "exit"]).take(rows % 2),
        }
    )


def turnstiles(rows: np.ndarray, _: np.random.Generator) -> pa.Table:
    """Running totals of 50 devices at each station, read every five minutes for days on end."""
    reading, device = np.divmod(rows, 50 * len(STATIONS))
    return pa.table(
        {
            "device": device // len(STATIONS),
            "station": STATIONS.take(device % len(STATIONS)),
            "time": (MIDNIGHT + reading * 300_000).astype("datetime64[s]"),
            "entries": 1_000_000 + 1000 * device + 3 * reading,
        }
    )


KINDS: dict[str, Callable[[np.ndarray, np.random.Generator], pa.Table]] = {
    "trips.csv": trips,
    "trips.parquet": trips,
    "taps.csv": taps,
    "turnstiles.csv": turnstiles,
}


def write(path: Path, count: int) -> None:
    """A file of the kind that its name says, written in parts to keep this process small."""
    random, make = np.random.default_rng(0), KINDS[path.name]
    opener = csv.CSVWriter if path.suffix == ".csv" else pq.ParquetWriter
    with opener(path, make(np.arange(1), random).schema) as writer:
        for start in range(0, count, CHUNK):
            writer.write_table(make(np.arange(start, min(start + CHUNK, count)), random))


def measure(path: Path) -> tuple[float, float]:
    """The CPU seconds and the peak GiB of the whole command."""
    command = [sys.executable, "-c", "from tpfc.cli import main; main()", "import", FEED, path]
    command += ["--out", path.with_name("out"), "--date", "2025-03-11"]
    command += ["--start", "07:00", "--end", "08:00"]
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"The import of {path.name} failed.")
    unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 2**30


def main() -> None:
    """Print a row of a table for each kind of file and each length."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int, nargs="+")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    arguments = parser.parse_args()
    for kind in arguments.kinds:
        for count in arguments.rows:
            with tempfile.TemporaryDirectory() as folder:
                write(path := Path(folder, kind), count)
                seconds, memory = measure(path)
                size = path.stat().st_size / 1e6
            print(f"| {kind} | {count:,} | {size:.0f} MB | {seconds:.1f} s | {memory:.2f} GiB |")


if __name__ == "__main__":
    main()
