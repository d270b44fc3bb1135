"""`qapbnb config`."""

import argparse

from qapbnb.cli import FAILURE
from qapbnb.cli.outputs import print_out
from qapbnb.cli.settings import read_config
from qapbnb.config.document import commented_yaml
from qapbnb.config.presets import presets


def run(arguments: argparse.Namespace) -> int:
    heading = (
        "# Settings for `qapbnb solve --config FILE`. Any that a file leaves out keep their defaults.\n"
        f"# Presets: {', '.join(presets())}.\n\n"
    )
    return 0 if print_out(heading + commented_yaml(read_config(arguments))) else FAILURE
