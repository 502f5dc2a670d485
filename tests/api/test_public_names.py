"""What help() says of each public name is whole and true."""

import doctest
import inspect
import pickle
import re
from pathlib import Path

import pytest

import liqstress
from liqstress import FixedLeg, FloatingLeg, InputError, Scenario, Swap
from liqstress.api.book import Book
from liqstress.api.explanation import Explanation
from liqstress.api.lake import FinishedRun, Lake

FUND = "Synthetic LDI Fund 225"
OWNERS = {"lake": Lake, "book": Book, "run": FinishedRun, "swap": Swap}
PUBLIC = {name: getattr(liqstress, name) for name in liqstress.__all__} | {
    "Lake": Lake,
    "Book": Book,
    "FinishedRun": FinishedRun,
    "Explanation": Explanation,
}
PUBLIC |= {
    f"{short}.{name}": getattr(member, "fget", member)
    for short, owner in OWNERS.items()
    for name, member in vars(owner).items()
    if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property))
}


def arguments_of(named):
    if named in (Book, FinishedRun, Explanation, liqstress.LiqstressError):  # Users never make one.
        return {}
    return {name: each for name, each in inspect.signature(named).parameters.items() if name not in ("self", "unnamed")}


@pytest.fixture(scope="module")
def names(demo_lake, lake):
    book = lake.book(funds=[FUND, "Synthetic LDI Fund 349"])
    why, swap = book.explain(FUND, 300), Swap(FixedLeg(4.0), FloatingLeg(), 100e6, "2023-12-13", "2043-12-13")
    places = {"data": demo_lake / "data", "location": demo_lake / "lake", "liqstress": liqstress}
    held = {
        "isin": why.collateral["isin"].iloc[0],
        "trade_id": why.trades.query("product == 'swap'")["trade_id"].iloc[0],
    }
    return places | held | {"lake": lake, "run": lake.run(), "book": book, "fund": FUND, "swap": swap}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_names_each_argument_and_its_example_runs(name, names, tmp_path, monkeypatch):
    text = inspect.getdoc(PUBLIC[name])
    assert not [each for each in arguments_of(PUBLIC[name]) if f"`{each}`" not in text]
    monkeypatch.chdir(tmp_path)
    examples = [example.source for example in doctest.DocTestParser().get_examples(text)]
    assert examples
    for source in examples:
        if "needs daily curves" in source:
            with pytest.raises(InputError, match="curves/"):
                exec(source, dict(names))
        else:
            exec(source, dict(names))


def test_the_manual_names_only_arguments_that_exist():
    manual = (Path(__file__).parents[2] / "docs/python.md").read_text()
    calls = re.findall(r"^\| `([\w.]+)\(([^`]*)\)`", manual, re.MULTILINE)
    assert len(calls) > 20
    for name, listed in calls:
        given = {each.strip(" *=") for each in listed.split(",")} - {""}
        assert given <= arguments_of(PUBLIC[name]).keys(), name


@pytest.mark.parametrize(
    ("call", "argument"),
    [
        ("book.explain(fund, shock=300)", "'shock'. Nearest: shock_bp"),
        ("book.explain(fund)", "shock_bp"),
        ("book.stress('abc')", "shocks"),
        ("book.stress(object())", "shocks"),
        ("book.reverse('sideways')", "direction"),
        ("book.sector_reverse(5)", "share"),
        ("book.plot_fund(fund, up_to_bp='x')", "up_to_bp"),
        ("book.with_liquidity(fund, cash='1')", "cash"),
        ("book.with_liquidity(fund, cash=-1, add=False)", "cash"),
        ("book.plot_fund(fund, ax=book.plot_fund(fund))", "ax cannot be"),
        ("liqstress.run(data, date='2023-12-13', lake='lake', config=5)", "config is"),
        ("book.with_swap(fund, 3)", "swap"),
        ("book.with_repo(fund, isin, None)", "market_value"),
        ("lake.table('fund_shortfalls', short_only='no')", "short_only"),
        ("lake.book(funds=3)", "funds"),
        ("lake.diff('2023-09-29', 'today')", "after"),
        ("run.report('brief.pdf')", "path"),
        ("liqstress.open_lake(None)", "location"),
        ("liqstress.run(data, date='2023-12-13', lake='lake', spark='local')", "spark"),
        ("liqstress.Scenario(shock=1)", "shock_bp"),
        ("liqstress.Scenario(haircut_rise_pct='x')", "haircut_rise_pct"),
        ("liqstress.FixedLeg('4%')", "rate_pct"),
        ("liqstress.Swap(4.0, swap.floating, 1e6, '2024-01-01', '2025-01-01')", "fixed"),
        ("swap.value('market')", "market"),
    ],
)
def test_a_wrong_argument_is_named(names, tmp_path, monkeypatch, call, argument):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=argument):
        eval(call, dict(names))
    assert not (tmp_path / "brief.pdf").exists()


def test_what_used_to_catch_a_wrong_argument_still_does(names):
    with pytest.raises(TypeError):
        names["book"].stress(shock=1)
    with pytest.raises(ValueError, match="shock_bp"):
        Scenario(shock_bp="x")


def test_liquidity_is_added_unless_it_is_to_be_set(names):
    def amounts(book):
        return book.funds.set_index("fund_name").loc[FUND, ["cash", "mmf", "nav"]].tolist()

    cash, mmf, nav = amounts(book := names["book"])
    assert amounts(book.with_liquidity(FUND, cash=5e7)) == pytest.approx([cash + 5e7, mmf, nav + 5e7])
    assert amounts(book.with_liquidity(FUND, cash=5e7, add=False)) == pytest.approx([5e7, mmf, nav + 5e7 - cash])
    assert amounts(book.with_liquidity(FUND, mmf=0, add=False)) == pytest.approx([cash, 0, nav - mmf])


def test_setting_bonds_to_what_a_fund_holds_by_isin_changes_nothing(lake):
    book = pickle.loads(pickle.dumps(lake.book(funds=(fund := "Synthetic LDI Fund 2"))))
    held, before = book.funds["sovereign_bonds"].item(), book.stress(0)["unpledged_bonds"].item()
    assert len(book._rows.reference.holdings)
    for more in (0, 1e7):
        changed = book.with_liquidity(fund, bonds=held + more, add=False)
        assert changed.stress(0)["unpledged_bonds"].item() == pytest.approx(before + more)
