"""Liquidity stress tests of funds from EMIR, SFTR and AIFMD data.

Only the names in `__all__` are public. They load on first use, so that a command imports no more than it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from liqstress.version import __version__ as __version__

if TYPE_CHECKING:  # For editors and type checkers.
    from liqstress.api.jobs import run as run
    from liqstress.api.lake import open_lake as open_lake
    from liqstress.api.market import read_market as read_market
    from liqstress.api.swap import FixedLeg as FixedLeg
    from liqstress.api.swap import FloatingLeg as FloatingLeg
    from liqstress.api.swap import Swap as Swap
    from liqstress.errors import InputError as InputError
    from liqstress.errors import LiqstressError as LiqstressError
    from liqstress.scenarios.scenario import Scenario as Scenario


_HOMES = {
    "run": "api.jobs",
    "open_lake": "api.lake",
    "read_market": "api.market",
    "Scenario": "scenarios.scenario",
    "Swap": "api.swap",
    "FixedLeg": "api.swap",
    "FloatingLeg": "api.swap",
    "InputError": "errors",
    "LiqstressError": "errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'liqstress' has no attribute '{name}'")
    return getattr(import_module(f"liqstress.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
