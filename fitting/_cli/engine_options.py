"""The flags that say where a batch runs, shared by every command that runs one."""

import argparse
from typing import Any


def add_engine_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where a batch runs")
    group.add_argument("--jobs", type=int, metavar="K", help="the number of local processes (default: one per core)")
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address, such as tcp://HOST:8786"
    )


def engine_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {"jobs": arguments.jobs, "scheduler": arguments.scheduler}
