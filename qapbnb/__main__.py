"""`python -m qapbnb`."""

import sys

from qapbnb.cli import main

if __name__ == "__main__":
    sys.exit(main())
