"""`python -m qemfit`."""

import sys

from qemfit.cli import main

if __name__ == "__main__":
    sys.exit(main())
