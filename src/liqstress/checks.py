"""The named checks of checks.yaml. A stop ends a run, an alarm says not to trust it, and a warning informs."""

from importlib.resources import files
from typing import NamedTuple

import yaml

STOP, ALARM, WARN = "stop", "alarm", "warn"
NO_FILING, NO_PRINCIPAL = "no_filing", "no_principal"


class Check(NamedTuple):
    level: str
    cause: str
    remedy: str = ""


_FILE = yaml.load(
    files(__package__).joinpath("checks.yaml").read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader)
)
CHECKS = {name: Check(level, *words) for level in (STOP, ALARM) for name, words in _FILE[level].items()}
CHECKS |= {name: Check(WARN, cause) for names, cause in _FILE[WARN].items() for name in names.split()}
ALARMS = [name for name, check in CHECKS.items() if check.level == ALARM]
LEAVE_VERDICT_UNKNOWN: list[str] = _FILE["unknown"]
