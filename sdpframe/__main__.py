"""`python -m sdpframe` is the `sdpframe` command."""

import sys

from sdpframe.cli import main

if __name__ == "__main__":
    sys.exit(main())
