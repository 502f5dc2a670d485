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
from liqstress.api.arguments import public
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
from liqstress.scenarios import grid
from liqstress.scenarios.assumptions import BondModel, Direction, ReverseSettings
from liqstress.scenarios.history import windows
from liqstress.scenarios.moves import Moves, idle_currencies, moves_of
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


@public
class Book:
    """A run's positions in memory. It never changes: each what-if returns a new book.

    A fund is an LEI or a name. A shock is basis points or a scenario. Amounts are in the reporting currency.

    >>> book = lake.book()
    """

    def __init__(self, store: Store, run: Run, rows: LoadedBook, what_ifs: tuple[str, ...] = ()) -> None:
        self._store, self._run, self._rows, self._what_ifs = store, run, rows, what_ifs

    @property
    def as_of_date(self) -> dt.date:
        """The valuation date.

        >>> book.as_of_date
        """
        return self._run.as_of_date

    @property
    def currency(self) -> str:
        """The reporting currency.

        >>> book.currency
        """
        return self._rows.assumptions.reporting_currency

    @property
    def market(self) -> Market:
        """The run's curves, fixings and exchange rates, on which a Swap can be valued.

        >>> book.market
        """
        return self._rows.market

    @property
    def funds(self) -> pd.DataFrame:
        """Each fund's AIFMD figures, in the reporting currency, and its data warnings.

        >>> book.funds.nlargest(5, "nav")
        """
        funds = self._rows.positions.funds.table
        return funds.drop(
            columns=["unpriced_currency", "unpriced_pledges", "unsized_trades", "priced_notional", "priced_records"]
        )

    @property
    def swaps(self) -> pd.DataFrame:
        """The priced derivatives, in their own currencies.

        >>> book.swaps.groupby("index")["notional"].sum()
        """
        swaps = self._rows.swaps.to_pandas()
        to_eur = self.market.exchange_rates(swaps["initial_margin_currency"], "EUR")
        return swaps.assign(initial_margin_eur=swaps["initial_margin"] * to_eur)

    @property
    def repos(self) -> pd.DataFrame:
        """The lines of repo collateral, in their own currencies.

        >>> book.repos.nlargest(5, "market_value")
        """
        return self._rows.repos.to_pandas()

    def stress(
        self, shocks: ShockLike | Iterable[ShockLike] | None = None, table: str = "fund_shortfalls"
    ) -> pd.DataFrame:
        """The rows that a run would write to `table`, in the reporting currency.

        `shocks` are basis points or scenarios, and by default the run's own.

        >>> book.stress([100, 175], "sector_summary")
        """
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

    def grid(self, *, base: ShockLike | None = None, table: str = "fund_shortfalls", **factors: Any) -> pd.DataFrame:
        """The rows of `table` at every pair of values of two `factors`, with a column for each factor.

        A factor is a field of Scenario with a list of values in that field's unit. `fx` is of the first shocked
        currency, unless it is like `{"USD": [0, 10]}`. Each point is added to the shock `base`, if that is given.

        >>> book.grid(shock_bp=[100, 200, 300], fx=[0, -10], table="sector_summary")
        """
        currencies = self._rows.assumptions.shocked_currencies
        axes = grid.axes_from(factors, currencies[0])
        known = {"EUR", *self.market.per_eur}
        for axis in (axis for axis in axes if axis.key and axis.field != "curves" and axis.key.upper() not in known):
            raise InputError(f"{axis.field}: {unknown('currency', axis.key, known)}")
        scenarios = grid.scenarios_on(axes, currencies, None if base is None else self._one(base))
        rows, points = self.stress(list(scenarios.values()), table), {each.name: at for at, each in scenarios.items()}
        for at, axis in enumerate(axes):
            rows[axis.column] = rows["scenario"].map({name: point[at] for name, point in points.items()})
        keys = [*rows.columns.intersection(["fund_lei"]), *(axis.column for axis in axes)]
        return rows.sort_values(keys, kind="stable", ignore_index=True)

    def ladder(self, path: PathLike, **terms: Any) -> pd.DataFrame:
        """Each fund's cash needed and available on each day, in the reporting currency, as in `fund_ladder`.

        `path` is a scenario with `days`, or a list of each day's total shock in basis points. `terms` change the
        `ladder` settings or the path's funding terms.

        >>> book.ladder("gilt-crisis-2022-daily", recapitalisation_pct=10, recapitalisation_days=2)
        """
        book, paths = self._on_paths(path, terms)
        return book.stress(paths, "fund_ladder")

    def simulate(
        self, start: str | dt.date, end: str | dt.date, days: int = 5, *, market: str | os.PathLike[str] | None = None
    ) -> pd.DataFrame:
        """A row for each fund, from every move in the curves over `days` business days between `start` and `end`.

        The curves are those of the run's market files, or of the file, glob or folder `market`. Each move is an
        instant shock to today's positions. Amounts are in the reporting currency.

        >>> book.simulate("2016-01-01", "2024-12-31", days=5, market="curves/")  # needs daily curves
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
        """The parallel shock at which each fund first breaks, in basis points, or the multiple of a `scenario`.

        `direction` is up or down, and `bond_model` is full or duration_convexity.

        >>> book.reverse().nsmallest(5, "liquid_assets_bp")
        """
        self._require_assets()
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
        """The shock, in basis points, by which a `share` of the funds or of their NAV has broken.

        That is a fraction or a list of them, `direction` is up or down, and `bond_model` is full or
        duration_convexity.

        >>> book.sector_reverse(0.25)
        """
        shares = self._reverse_settings(shares=None if share is None else np.atleast_1d(share).tolist()).shares
        return self._stamped(
            "sector_reverse_stress", sector_reverse(self.reverse(direction, bond_model=bond_model), shares)
        )

    def liquidity_needed(self, shock_bp: ShockLike, *, bond_model: BondModel | None = None) -> pd.DataFrame:
        """The extra cash, in the reporting currency, that gets each fund through every shock up to `shock_bp`.

        That is basis points or a scenario, and `bond_model` is full or duration_convexity.

        >>> book.liquidity_needed(300)
        """
        return self._stamped(None, self._table("liquidity_needed", [self._one(shock_bp)], bond_model=bond_model))

    def explain(self, fund: str, shock_bp: ShockLike) -> Explanation:
        """One `fund`'s shortfall under `shock_bp`, basis points or a scenario, down to netting sets, trades and ISINs.

        >>> book.explain(fund, shock_bp=300).trades
        """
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
        """Each leg's dates, flows, discount factors and present values, in the trade's currency.

        `shock_bp` is basis points or a scenario. `fund` and `counterparty` tell apart trades with one `trade_id`.

        >>> book.cashflows(trade_id, shock_bp=100)
        """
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
        """One `fund`'s demand against its liquid assets as the shock grows to `up_to_bp` basis points.

        `direction` is up or down, and `bond_model` is full or duration_convexity. It is a new figure, unless it is
        drawn on the axes `ax`.

        >>> book.plot_fund(fund, up_to_bp=600)
        """
        from liqstress.report import plots

        own = self._only(fund)
        reverse = own.reverse(direction, bond_model=bond_model)
        same_model = own.with_settings(bond_model=reverse["bond_model"].iloc[0])
        return plots.plot_fund(same_model.stress(plots.shocks_to_plot(reverse, up_to_bp)), reverse, ax)

    def plot_ladder(self, fund: str, path: PathLike, *, ax: "Axes | None" = None, **terms: Any) -> "Figure | None":
        """One `fund`'s cash needed against its cash available, by day.

        `path` and `terms` are those of `ladder`. It is a new figure, unless it is drawn on the axes `ax`.

        >>> book.plot_ladder(fund, [50, 150, 300])
        """
        from liqstress.report import plots

        own, paths = self._only(fund)._on_paths(path, terms)
        scenario = own._one(paths)
        own._require_assets()
        return plots.plot_ladder(own.ladder(scenario), own.stress(scenario).iloc[0], own._rows.assumptions, ax)

    def plot_breaking_points(
        self,
        direction: Direction | None = None,
        *,
        measure: str = "liquid_assets",
        bond_model: BondModel | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure | None":
        """How many funds break at each shock, in basis points.

        `measure` is cash, cash_mmf, liquid_assets or nav, `direction` is up or down, and `bond_model` is full or
        duration_convexity. It is a new figure, unless it is drawn on the axes `ax`.

        >>> book.plot_breaking_points(measure="nav")
        """
        from liqstress.report import plots

        return plots.plot_breaking_points(self.reverse(direction, bond_model=bond_model), measure, ax)

    def plot_frontier(
        self,
        fund: str | None = None,
        *,
        share: float = 0.05,
        base: ShockLike | None = None,
        ax: "Axes | None" = None,
        **factors: Any,
    ) -> "Figure | None":
        """Where one `fund` runs out of liquid assets over two `factors`, or else a `share` of all funds does.

        The factors and `base` are those of `grid`, and the share is a fraction. It is a new figure, unless it is
        drawn on the axes `ax`.

        >>> book.plot_frontier(fund, shock_bp=range(0, 401, 50), fx=range(-20, 21, 5))
        """
        from liqstress.report.frontier import plot_frontier

        book, settings = self if fund is None else self._only(fund), self._rows.assumptions
        axes = grid.axes_from(factors, settings.shocked_currencies[0])
        book._require_assets()
        rows = book.grid(base=base, table="sector_summary" if fund is None else "fund_shortfalls", **factors)
        return plot_frontier(
            rows.assign(bond_model=settings.bond_model), axes, share, None if base is None else self._one(base), ax
        )

    def with_settings(self, **settings: Any) -> "Book":
        """A book with other `settings`, named as in a settings file.

        >>> book.with_settings(netting="fund", bond_model="full")
        """
        return self._changed(overlays.with_settings(self._rows, settings), ", ".join(settings))

    def with_liquidity(
        self,
        fund: str | None,
        *,
        cash: float | None = None,
        mmf: float | None = None,
        bonds: float | None = None,
        add: bool = True,
    ) -> "Book":
        """A book in which amounts are **added** to a `fund`'s liquid assets, or with None to every fund's.

        `cash`, `mmf` and `bonds` are in the reporting currency, and may be negative. If `add` is False they are set
        instead; `bonds` is then all that is held, pledged or not. NAV moves with them.

        >>> book.with_liquidity(fund, cash=50e6)  # 50 million more
        >>> book.with_liquidity(fund, cash=50e6, add=False)  # 50 million in all
        """
        amounts = {"cash": cash, "mmf": mmf, "bonds": bonds}
        return self._changed(overlays.with_liquidity(self._rows, fund, amounts, add), "liquid assets")

    def with_swap(
        self,
        fund: str,
        swap: Swap,
        *,
        counterparty: str | None = None,
        portfolio_code: str | None = None,
        margined: bool = True,
    ) -> "Book":
        """A book in which `fund` has one more `swap`. NAV stays.

        It joins the netting set with `counterparty`, an LEI, and `portfolio_code`; by default it is with a new
        party. Unless it is `margined`, it makes no call.

        >>> book.with_swap(fund, swap)
        """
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
        """A book in which `fund` has one more repo, of bonds `isin` that it holds. The cash is taken as spent.

        `market_value` is in the reporting currency, and negative for a reverse repo. `haircut_pct` is in percent,
        and with no `maturity` it is open. `counterparty` is an LEI, and by default a new party.

        >>> book.with_repo(fund, isin, 20e6, haircut_pct=2)
        """
        changed = overlays.with_repo(
            self._rows, fund, isin, market_value, counterparty, haircut_pct, optional_date(maturity)
        )
        return self._changed(changed, f"repo {changed.repos['trade_id'][-1]}")

    def without(self, *trade_ids: str) -> "Book":
        """A book without the swaps and repos `trade_ids`. A repo's bonds are free again, and closing costs nothing.

        >>> book.without(trade_id)
        """
        return self._changed(overlays.without(self._rows, trade_ids), f"{len(trade_ids)} removed")

    def _only(self, fund: str) -> "Book":
        return Book(self._store, self._run, self._rows.only([self._rows.lei_of(fund)]), self._what_ifs)

    def _require_assets(self) -> None:
        """Or a fund would seem never to break."""
        if unfiled := np.isnan(self._rows.positions.funds.if_filed).sum():
            raise InputError(f"Funds with no AIFMD data have no breaking point: {unfiled:,}. Use with_liquidity first.")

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
        scenarios = scenarios_from(given, currencies, history, self._own_scenarios())
        self._warn_of_idle(scenarios)
        return scenarios

    def _warn_of_idle(self, scenarios: Sequence[Scenario]) -> None:
        for detail in idle_currencies(scenarios, self.market):
            log.warning(detail)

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
        if not scenarios:
            self._warn_of_idle([Scenario(name="of the reverse test", currencies=settings.shocked_currencies)])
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
