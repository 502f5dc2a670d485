"""Progress and warnings on stderr, as text or as JSON lines."""

import datetime as dt
import json
import logging
import sys

from liqstress.errors import printable

log = logging.getLogger("liqstress")


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        # Indented, so that a line break in a name cannot pass for a new message.
        text = printable(record.getMessage(), lines=True).replace("\n", "\n  ")
        if record.levelno > logging.INFO:
            return f"{record.levelname.title()}: {text}"
        return f"[{record.relativeCreated / 1000:4.0f}s] {text}"


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = dt.datetime.fromtimestamp(record.created, dt.UTC).isoformat(timespec="milliseconds")
        extras = {name: getattr(record, name) for name in ("run_id", "code") if hasattr(record, name)}
        return json.dumps({"time": time, "level": record.levelname.lower(), "message": record.getMessage(), **extras})


def start_logging(style: str = "text") -> str:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Json() if style == "json" else _Text())
    log.handlers = [handler]
    log.setLevel(logging.INFO)
    # A library's warning would break a stream of JSON lines.
    logging.captureWarnings(style == "json")
    logging.getLogger("py.warnings").handlers = [handler]
    return style
