"""`python -m simopt_rsm`."""

import sys

from simopt_rsm.cli import main

if __name__ == "__main__":
    sys.exit(main())
