"""`python -m dpmtl` is the `dpmtl` command."""

import sys

from dpmtl.cli import main

if __name__ == "__main__":
    sys.exit(main())
