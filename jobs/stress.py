"""For spark-submit. Takes the options of `liqstress stress`."""

import sys

from liqstress.cli import main

if __name__ == "__main__":
    main(["stress", *sys.argv[1:]])
