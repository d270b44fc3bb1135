"""Every setting, with its default and meaning."""

from qapbnb.config.run import Run
from qapbnb.config.tuning import Tuning


class Config(Tuning):
    run: Run = Run()
