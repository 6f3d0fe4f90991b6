"""Time and memory of the loader as tables grow, or on the files given.

python benchmarks/loader.py [FILE]...
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from fitting._data.reader import read_counts

DAYS = 1000


def write_tables(folder: Path, rows: int) -> list[Path]:
    """The same counts in three layouts; `rows` is the number of region-days."""
    regions = [f"District {number}" for number in range(rows // DAYS)]
    dates = pd.date_range("2020-03-01", periods=DAYS).strftime("%d/%m/%Y")
    new = pd.DataFrame(np.random.default_rng(1).poisson(400, (DAYS, len(regions))), dates, regions)
    long = new.rename_axis(index="date", columns="region").stack().rename("new_cases").reset_index()
    long = long.assign(deaths=long["new_cases"] // 50, recovered=long.groupby("region")["new_cases"].cumsum())
    paths = [folder / name for name in (f"long-{rows}.csv", f"by-date-{rows}.csv", f"long-{rows}.xlsx")]
    long.to_csv(paths[0], index=False)
    new.cumsum().T.to_csv(paths[1], index_label="Country")
    long.to_excel(paths[2], index=False)
    return paths


def measure(path: Path) -> str:
    start = time.process_time()
    values = len(read_counts(path).table)
    seconds = time.process_time() - start
    tracemalloc.start()
    read_counts(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{path.name:28} {values:9,} values {seconds:6.2f} s {peak / 1e6:6.0f} MB"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        given = [Path(name) for name in sys.argv[1:]]
        for path in given or [path for rows in (30_000, 300_000) for path in write_tables(Path(folder), rows)]:
            print(measure(path), flush=True)


if __name__ == "__main__":
    main()
