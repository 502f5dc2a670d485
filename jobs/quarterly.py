"""For spark-submit. `liqstress run` for the last quarter end, with JSON logs; later options override those two."""

import sys

from liqstress.cli import main

if __name__ == "__main__":
    main(["run", "--date", "last-quarter-end", "--log-format", "json", *sys.argv[1:]])
