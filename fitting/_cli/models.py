"""epifit models"""

import argparse
import logging
from pathlib import Path

from fitting._errors import InputError

HELP = "list the built-in models, show one, or write one out to start from"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", metavar="MODEL", help="show this built-in model or model file")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write its model file here, to edit")


def run(arguments: argparse.Namespace) -> int:
    from fitting._models.loader import builtin_names, load_model
    from fitting._report.analysis_text import model_text, table

    if arguments.model is None:
        if arguments.out:
            raise InputError(f"Name the model to write, as in: epifit models sir --out {arguments.out}")
        print("\n".join(table([[name, load_model(name).doc] for name in builtin_names()], str.ljust)))
    elif arguments.out:
        _write_new(arguments.out, load_model(arguments.model).text)
    else:
        print(model_text(load_model(arguments.model)))
    return 0


def _write_new(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already. Choose another name, or delete it first.") from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
    logging.getLogger(__name__).info(f"Wrote {path}. Edit it, then run: epifit analyze {path}")
