"""The flags that turn a result into a plan."""

import argparse


def add_report_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the plan").add_argument
    add("--report", metavar="FILE", help="write a page on the plan (.html), or its picture alone (.svg)")
