"""A run's funds and trades in memory, stressed by the same code as the Spark job."""

import datetime as dt
import logging
import os
from collections.abc import Iterable, Sequence
from functools import partial
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from liqstress.api import overlays
from liqstress.api.explanation import Explanation
from liqstress.api.history import recorded_history
from liqstress.api.loaded_book import LoadedBook, load_rows
from liqstress.api.scenarios import ShockLike, one_scenario, scenarios_from
from liqstress.api.swap import Swap
from liqstress.dates.parsing import optional_date, parse_date
from liqstress.errors import InputError, printable, unknown
from liqstress.lake.filters import Filters
from liqstress.lake.register import Run
from liqstress.lake.results import RESULT_TABLES
from liqstress.lake.selection import select
from liqstress.lake.store import Store
from liqstress.market.snapshot import Market
from liqstress.pricing.cashflows import cashflows
from liqstress.report.notebook import titled_table
from liqstress.scenarios.assumptions import BondModel, Direction, ReverseSettings
from liqstress.scenarios.history import windows
from liqstress.scenarios.moves import Moves, moves_of
from liqstress.scenarios.scenario import UNNAMED, Funding, Scenario
from liqstress.stress import explain
from liqstress.stress.results import FirstRound, by_scenario, first_round_moves
from liqstress.stress.reverse import sector_reverse
from liqstress.stress.run import FIRST_ROUND, LADDERS, SECOND_ROUND, stress
from liqstress.stress.simulation import simulation
from liqstress.stress.trade_values import trade_valuer
from liqstress.validation import validated

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TABLES = (*FIRST_ROUND, "swap_values", *LADDERS, *SECOND_ROUND)
PathLike = ShockLike | Sequence[float]
_A_PATH = "gilt-crisis-2022-daily"
_ON_THE_WAY = (
    " These are the last day's figures. It is short from day {first_day_short:.0f}, by up to {peak_shortfall:,.0f}."
)
log = logging.getLogger("liqstress")


def load_book(store: Store, run: Run, funds: Sequence[str] | None) -> "Book":
    if funds is not None and not len(funds):
        raise InputError("The list of funds is empty. Leave it out to load them all.")
    return Book(store, run, load_rows(store, run, funds))


class Book:
    """Comes from `open_lake(...).book(date)`, and never changes: each what-if returns a new book.

    A fund is an LEI or a name. A shock is basis points or a scenario. Amounts are in the reporting currency.
    """

    def __init__(self, store: Store, run: Run, rows: LoadedBook, what_ifs: tuple[str, ...] = ()) -> None:
        self._store, self._run, self._rows, self._what_ifs = store, run, rows, what_ifs

    @property
    def as_of_date(self) -> dt.date:
        return self._run.as_of_date

    @property
    def currency(self) -> str:
        """The reporting currency."""
        return self._rows.assumptions.reporting_currency

    @property
    def market(self) -> Market:
        return self._rows.market

    @property
    def funds(self) -> pd.DataFrame:
        """Each fund's AIFMD figures and data warnings."""
        funds = self._rows.positions.funds.table
        return funds.drop(
            columns=["unpriced_currency", "unpriced_pledges", "unsized_trades", "priced_notional", "priced_records"]
        )

    @property
    def swaps(self) -> pd.DataFrame:
        """The priced derivatives, in their own currencies."""
        swaps = self._rows.swaps.to_pandas()
        to_eur = self.market.exchange_rates(swaps["initial_margin_currency"], "EUR")
        return swaps.assign(initial_margin_eur=swaps["initial_margin"] * to_eur)

    @property
    def repos(self) -> pd.DataFrame:
        """The lines of repo collateral, in their own currencies."""
        return self._rows.repos.to_pandas()

    def stress(
        self, shocks: ShockLike | Iterable[ShockLike] | None = None, table: str = "fund_shortfalls"
    ) -> pd.DataFrame:
        """The rows that the Spark job would write to `table` for these shocks; by default, for the run's own."""
        scenarios = self._own_scenarios() if shocks is None else self._scenarios(shocks)
        if shocks is None or all(each.name != UNNAMED for each in scenarios):  # Else only their order tells them apart.
            scenarios.sort(key=lambda each: (each.parallel_bp is None, each.parallel_bp, each.name))
        if table not in TABLES:
            raise unknown("table by scenario", table, TABLES)
        if table == "swap_values":
            valuer = trade_valuer(self._rows.positions, self._moves(scenarios), self._rows.assumptions.bond_model)
            rows, stressed = valuer.values(self._rows.swaps, self._rows.compiled)
            return self._stamped(table, by_scenario(rows.to_pandas(), scenarios, stressed))
        if table in LADDERS and not any(each.days for each in scenarios):
            raise InputError(f"'{scenarios[0].name}' is no path. Give a scenario with days, such as {_A_PATH}.")
        if table in SECOND_ROUND and self._rows.assumptions.second_round is None:
            raise InputError(
                "The second round is off. Use book.with_settings(second_round={'impact_bp_per_billion': 1.7})."
            )
        return self._stamped(table, self._table(table, scenarios))

    def ladder(self, path: PathLike, **terms: Any) -> pd.DataFrame:
        """Each fund's cash needed and cash available on each day: the rows of `fund_ladder`.

        `path` is a scenario with `days`, or a list of each day's total shock in basis points. `terms` change the
        `ladder` settings or the path's funding terms, as in
        `book.ladder("gilt-crisis-2022-daily", recapitalisation_pct=10, recapitalisation_days=2)`.
        """
        book, paths = self._on_paths(path, terms)
        return book.stress(paths, "fund_ladder")

    def simulate(
        self, start: str | dt.date, end: str | dt.date, days: int = 5, *, market: str | os.PathLike[str] | None = None
    ) -> pd.DataFrame:
        """A row for each fund, from every move in the curves over `days` business days between the two dates.

        The curves are those of the run's market files, or of the file, glob or folder `market`. Each move is an
        instant shock to today's positions, as in `book.simulate("2016-01-01", "2024-12-31")`.
        """
        if not isinstance(days, Integral) or isinstance(days, bool) or days < 1:
            raise InputError(f"days is {days!r}. Give a whole number of business days, such as 5.")
        if not isinstance(market, str | os.PathLike | None):
            raise InputError("market is one file, glob or folder, such as 'curves/*.xlsx'.")
        history = recorded_history(self._run).at(None if market is None else os.fspath(market))
        found = history.between(parse_date(start), parse_date(end))
        moves, stand_ins = windows(found, days, self._rows.assumptions.shocked_currencies)
        if not moves:
            held = f"The market files have curves for {len(found):,} days from {start} to {end}"
            raise InputError(f"{held}, and for no {days + 1} business days in a row. Give daily curves with market=.")
        if stand_ins:
            log.warning(stand_ins)
        rows = self._rows
        return self._stamped(
            None, simulation(rows.positions, rows.revalue, moves, rows.assumptions).assign(proxies=stand_ins or None)
        )

    def reverse(
        self,
        direction: Direction | None = None,
        *,
        scenario: ShockLike | Iterable[ShockLike] | None = None,
        bond_model: BondModel | None = None,
    ) -> pd.DataFrame:
        """The parallel shock at which each fund first breaks, in bp; or with `scenario`, the multiple of that."""
        if scenario is None:
            return self._stamped(
                "reverse_stress", self._table("reverse_stress", direction=direction, bond_model=bond_model)
            )
        if direction is not None:
            raise InputError("A scenario has its own direction. Give one or the other.")
        table = self._table("scenario_reverse_stress", self._scenarios(scenario), bond_model=bond_model)
        return self._stamped("scenario_reverse_stress", table.sort_values(["fund_lei", "scenario"]))

    def sector_reverse(
        self,
        share: float | Sequence[float] | None = None,
        direction: Direction | None = None,
        *,
        bond_model: BondModel | None = None,
    ) -> pd.DataFrame:
        """The shock by which a share of the funds, or of their NAV, has broken."""
        shares = self._reverse_settings(shares=None if share is None else np.atleast_1d(share).tolist()).shares
        return self._stamped(
            "sector_reverse_stress", sector_reverse(self.reverse(direction, bond_model=bond_model), shares)
        )

    def liquidity_needed(self, shock_bp: ShockLike, *, bond_model: BondModel | None = None) -> pd.DataFrame:
        """The extra cash that each fund needs to get through every shock up to this one."""
        return self._stamped(None, self._table("liquidity_needed", [self._one(shock_bp)], bond_model=bond_model))

    def explain(self, fund: str, shock_bp: ShockLike) -> Explanation:
        """One fund's shortfall, down to netting sets, trades and ISINs."""
        lei, scenarios = self._rows.lei_of(fund), [self._one(shock_bp)]
        own = self._rows.only([lei])
        result = FirstRound(
            own.positions,
            scenarios,
            own.revalue(first_round_moves(scenarios, own.market, own.assumptions)),
            own.assumptions,
        )
        trades = explain.trades(result, own.swaps, own.compiled, own.agreement_of_trade)
        row = result.fund_shortfalls().iloc[0]
        unpriced = select(self._store, self._run, "rejected_records", Filters([lei])).whole().to_pandas()
        named = partial(explain.with_names, entities=own.reference.entities)
        return Explanation(
            f"{row['fund_name'] or lei} as of {self._run.as_of_date} under {row['scenario']}, in {row['currency']}"
            f" ({own.assumptions.bond_model} bond model)",
            row["shortfall"],
            row["data_warnings"],
            explain.waterfall_steps(result),
            named(explain.netting_sets(trades)),
            trades,
            named(explain.collateral(result)),
            unpriced[["dataset", "record_id", "reason", "detail", "currency", "notional"]],
            row["verdict"],
            _ON_THE_WAY.format(**row) if row["peak_shortfall"] > 0 else "",
        )

    def cashflows(
        self, trade_id: str, shock_bp: ShockLike = 0, *, fund: str | None = None, counterparty: str | None = None
    ) -> pd.DataFrame:
        """Each leg's dates, flows, discount factors and present values, in the trade's currency."""
        swaps = self._rows.swaps
        if fund is not None:
            swaps = swaps.filter(pc.field("fund_lei") == self._rows.lei_of(fund))
        if counterparty is not None:
            swaps = swaps.filter(pc.field("counterparty_lei") == counterparty.strip().upper())
        found = swaps.filter(pc.field("trade_id") == str(trade_id))
        if not found.num_rows:
            raise unknown("priced swap", trade_id, swaps["trade_id"].to_pylist())
        if found.num_rows > 1:
            funds, parties = (pc.unique(found[name]).to_pylist() for name in ("fund_lei", "counterparty_lei"))
            if len(funds) > 1:
                raise InputError(f"{trade_id} is held by {' and '.join(funds)}. Say which with fund=.")
            raise InputError(
                f"{trade_id} is the id of trades with {' and '.join(parties)}. Say which with counterparty=."
            )
        return cashflows(found, self.market, self._moves([self._one(shock_bp)]))

    def plot_fund(
        self,
        fund: str,
        direction: Direction | None = None,
        *,
        up_to_bp: float | None = None,
        bond_model: BondModel | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure | None":
        """One fund's demand against its liquid assets as the shock grows. A new figure, unless it draws on `ax`."""
        from liqstress.report import plots

        own = self._only(fund)
        reverse = own.reverse(direction, bond_model=bond_model)
        same_model = own.with_settings(bond_model=reverse["bond_model"].iloc[0])
        return plots.plot_fund(same_model.stress(plots.shocks_to_plot(reverse, up_to_bp)), reverse, ax)

    def plot_ladder(self, fund: str, path: PathLike, *, ax: "Axes | None" = None, **terms: Any) -> "Figure | None":
        """One fund's cash needed against its cash available, by day. The arguments are those of `ladder`."""
        from liqstress.report import plots

        own, paths = self._only(fund)._on_paths(path, terms)
        scenario = own._one(paths)
        return plots.plot_ladder(own.ladder(scenario), own.stress(scenario).iloc[0], own._rows.assumptions, ax)

    def plot_breaking_points(
        self,
        direction: Direction | None = None,
        *,
        measure: str = "liquid_assets",
        bond_model: BondModel | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure | None":
        """How many funds break at each shock. `measure` is cash, cash_mmf, liquid_assets or nav."""
        from liqstress.report import plots

        return plots.plot_breaking_points(self.reverse(direction, bond_model=bond_model), measure, ax)

    def with_settings(self, **settings: Any) -> "Book":
        """Other assumptions, such as `netting="fund"` or `bond_model="full"`."""
        return self._changed(overlays.with_settings(self._rows, settings), ", ".join(settings))

    def with_liquidity(self, fund: str | None, *, cash: float = 0, mmf: float = 0, bonds: float = 0) -> "Book":
        """More or less of each liquid asset, for one fund or, with None, for every fund. NAV moves with them."""
        changes = {"cash": cash, "mmf": mmf, "sovereign_bonds": bonds}
        return self._changed(overlays.with_liquidity(self._rows, fund, changes), "liquid assets")

    def with_swap(
        self,
        fund: str,
        swap: Swap,
        *,
        counterparty: str | None = None,
        portfolio_code: str | None = None,
        margined: bool = True,
    ) -> "Book":
        """One more swap, in the fund's netting set with `counterparty` or else with a new party. NAV stays."""
        changed = overlays.with_swap(self._rows, fund, swap, counterparty, portfolio_code, margined)
        return self._changed(changed, f"swap {changed.swaps['trade_id'][-1]}")

    def with_repo(
        self,
        fund: str,
        isin: str,
        market_value: float,
        *,
        counterparty: str | None = None,
        haircut_pct: float = 0,
        maturity: str | dt.date | None = None,
    ) -> "Book":
        """One more repo, of bonds that the fund holds; negative for a reverse repo. Its cash is taken as spent."""
        changed = overlays.with_repo(
            self._rows, fund, isin, market_value, counterparty, haircut_pct, optional_date(maturity)
        )
        return self._changed(changed, f"repo {changed.repos['trade_id'][-1]}")

    def without(self, *trade_ids: str) -> "Book":
        """These swaps and repos gone. A repo's bonds are free again, and nothing is paid to close a trade."""
        return self._changed(overlays.without(self._rows, trade_ids), f"{len(trade_ids)} removed")

    def _only(self, fund: str) -> "Book":
        return Book(self._store, self._run, self._rows.only([self._rows.lei_of(fund)]), self._what_ifs)

    def _changed(self, rows: LoadedBook, what: str) -> "Book":
        return Book(self._store, self._run, rows, (*self._what_ifs, what))

    def _own_scenarios(self) -> list[Scenario]:
        """The run's. Its plain shocks go to whichever currencies the book now shocks."""
        manifest, currencies = self._run.manifest, self._rows.assumptions.shocked_currencies
        return [
            Scenario.model_validate(
                each if each["name"] in manifest["settings"]["scenarios"] else each | {"currencies": currencies}
            )
            for each in manifest.get("scenarios", ())
        ]

    def _scenarios(self, given: Any) -> list[Scenario]:
        currencies, history = self._rows.assumptions.shocked_currencies, partial(recorded_history, self._run)
        return scenarios_from(given, currencies, history, self._own_scenarios())

    def _on_paths(self, given: Any, terms: dict[str, Any]) -> tuple["Book", list[Scenario]]:
        is_list = isinstance(given, list | tuple | range | np.ndarray | pd.Series)
        if is_list and all(isinstance(day, Real) or (isinstance(day, dict) and "days" not in day) for day in given):
            given = {"days": list(given), "currencies": self._rows.assumptions.shocked_currencies}
        paths = self._scenarios(given)
        funding = {name: terms.pop(name) for name in terms.keys() & Funding.model_fields.keys()}
        book = self.with_settings(ladder=terms) if terms or funding else self
        return book, [validated(Scenario, each.model_dump() | funding, "Bad argument") for each in paths]

    def _one(self, given: Any) -> Scenario:
        return one_scenario(self._scenarios(given), ())

    def _moves(self, scenarios: Sequence[Scenario]) -> Moves:
        return moves_of(scenarios, self.market, self._rows.assumptions.rate_floor)

    def _table(self, name: str, scenarios: Sequence[Scenario] = (), **reverse: Any) -> pd.DataFrame:
        paths = [each.name for each in scenarios if each.days and name not in FIRST_ROUND + LADDERS]
        if paths and (name not in SECOND_ROUND or len(paths) == len(scenarios)):
            raise InputError(f"'{paths[0]}' is a path, and this needs an instant shock. Use book.ladder.")
        # Every fund's sales move yields, whichever are loaded.
        rows = self._rows.in_its_sector() if name in SECOND_ROUND else self._rows
        settings = rows.assumptions.model_copy(update={"reverse": self._reverse_settings(**reverse)})
        stressed = stress(rows.positions, rows.revalue, scenarios, settings, [name], swept=scenarios)
        return (stressed if rows is self._rows else stressed.only(self._rows.positions.funds.lei)).tables[name]

    def _reverse_settings(self, **given: Any) -> ReverseSettings:
        changes = {name: value for name, value in given.items() if value is not None}
        return validated(ReverseSettings, self._rows.assumptions.reverse.model_dump() | changes, "Bad argument")

    def _stamped(self, table: str | None, rows: pd.DataFrame) -> pd.DataFrame:
        """A what-if's rows are no run's, and must not pass for one's."""
        key = {"as_of_date": self._run.as_of_date, "run_id": None if self._what_ifs else self._run.run_id}
        names = RESULT_TABLES[table].names if table else rows.columns
        stamps = {name: np.array([value], object).repeat(len(rows)) for name, value in key.items()}
        return pd.DataFrame(stamps | {name: rows[name].values for name in names}, copy=False)

    def __repr__(self) -> str:
        rows = self._rows
        repos = len(pc.unique(rows.repos["trade_id"]))
        what_ifs = f"; what-ifs: {'; '.join(self._what_ifs)}" if self._what_ifs else ""
        sizes = {"fund": len(rows.reference.funds), "swap": rows.swaps.num_rows, "repo": repos}
        counts = ", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in sizes.items())
        return printable(f"<Book as of {self._run.as_of_date}: {counts}, in {self.currency}{what_ifs}>")

    def _repr_html_(self) -> str:
        shown = ["fund_lei", "fund_name", "nav", "cash", "mmf", "sovereign_bonds", "data_warnings"]
        return titled_table(repr(self).strip("<>"), self.funds.sort_values("nav", ascending=False)[shown], 5)
