"""The command line. Commands import what they need when they run, so that those that only read start quickly."""

import os
import sys
import traceback
from collections.abc import Sequence

from liqstress.cli import reading, running, tools  # noqa: F401  (each adds its commands)
from liqstress.cli.options import app, log, start_logging
from liqstress.errors import InputError, LiqstressError


def main(arguments: Sequence[str] | None = None) -> None:
    start_logging()
    try:
        app(args=arguments, prog_name="liqstress")
    except BrokenPipeError:  # The reader, such as `head`, has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (LiqstressError, OSError) as error:
        if os.environ.get("LIQSTRESS_DEBUG"):
            traceback.print_exc()
        log.error("%s", error)
        sys.exit(2 if isinstance(error, InputError) else 1)
