"""`epifit data`: show how a file is read."""

import argparse
import logging
import sys

from fitting._cli.data_options import add_data_options, data_options

HELP = "Read a data file, say how it was read, and print it as tidy CSV"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a CSV, spreadsheet, JSON or Parquet file, or a bundled name")
    parser.add_argument("--region", metavar="R", help="one region of the file (default: all)")
    add_data_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from fitting._data.options import ReadOptions
    from fitting._data.reader import read_counts
    from fitting._data.safe_text import csv_text

    options = ReadOptions.from_mapping(data_options(arguments), "The command line")
    counts = read_counts(arguments.file, region=arguments.region, options=options)
    for note in counts.notes:
        logging.getLogger(__name__).info(note)
    frame = counts.to_frame()
    for name in counts.series:
        if (frame[name].dropna() % 1 == 0).all():
            frame[name] = frame[name].astype("Int64")
    sys.stdout.write(csv_text(frame))
    return 0
