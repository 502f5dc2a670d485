"""For spark-submit. Takes the options of `liqstress ingest`."""

import sys

from liqstress.cli import main

if __name__ == "__main__":
    main(["ingest", *sys.argv[1:]])
