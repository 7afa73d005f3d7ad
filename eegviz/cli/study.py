"""Rerun a published experiment, and set each measured figure beside the paper's."""

import argparse
from dataclasses import asdict, astuple

from eegviz.cli.output import Output, table
from eegviz.core.progress import Progress
from eegviz.studies.study import STUDIES, run_study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", choices=STUDIES)
    parser.add_argument("--quick", action="store_true", help="fewer trials: under a minute")


def run(arguments: argparse.Namespace, progress: Progress) -> Output:
    rows = run_study(arguments.name, arguments.quick, progress).rows
    text = table(("Quantity", "Published", "Measured"), [astuple(row) for row in rows])
    return Output({"rows": [asdict(row) for row in rows]}, text)
