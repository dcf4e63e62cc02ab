"""`python -m bril_core`, for a Python whose scripts folder is not on the path."""

import sys

from bril_core.cli import main

if __name__ == "__main__":
    sys.exit(main())
