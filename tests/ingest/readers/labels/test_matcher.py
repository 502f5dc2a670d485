import csv
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import liqstress
from liqstress.errors import InputError
from liqstress.ingest.readers.labels.matcher import INDEX_NAMES, LabelMatcher

match = LabelMatcher().match

SPELLINGS = {
    "SONIA": "SONA|gbpsoniaoiscompound|SONAI|SONNIA|S0NIA|S.O.N.I.A.|1DSONIA|Sterling Overnight Index |SONIO/N Index|"
    "GBP-WMBA-SONIA-OIS-COMPOU|Sterlng Overnight Index Average|GBP-SONIA-OIS-CO|GBPSONAI|SONIA-1D|GBP-SONIA-ACME",
    "UK_RPI": "UKRPI Index|U.K. Retail Prices Index|UKRIP|UK Retial Price Index|GBP-Non-revised Retail Pr|RPI 30Y",
    "UK_CPI": "UK CPI|D7BT",
    "ESTR": "€STR|Euro short-term rate",
    "EONIA": "EONA",
    "EURIBOR": "EURI|EURIBRO 3M",
    "EUR_HICPXT": "Eurozone HICP ex tobacco|HICPxT|EUR - Excluding Tobacco-Non-revised Consumer Price Index",
    "FEDFUNDS": "EFFR|Effective Federal Funds Rate",
}
LOOK_ALIKES = (
    "TONA|RONIA|AONIA|HONIA|SONAR|SORA|XONIA|Term SONIA|SONIATERM3M|Trem SONIA|TSONIA|GBP-SONIA Refinitiv Te|"
    "GBP-SONIA ICE Sw|SONIA 10Y|GBP-SONIA-OIS-11:00-ICAP|USD-SONIA|RPIX|UK RPI-X|UKRPIJ|RPI Y|UKRPIZ|CPIH|Jersey RPI|"
    "RPI ex mortgage interest|SONIA vs SOFR|SONIA/GBP LIBOR|RPI CPI|SONIA 0% floor|LPI (0,5)|2 x SONIA|SONIA*1.5|"
    "80% SONIA|RPI (0,5)|5% - SONIA|ICE SONIA 3M|GBP-SONIA wap Rate|SONIA 90D|SONIA 30 day average|EUR HICP"
)


@pytest.mark.parametrize(("label", "index"), [(x, index) for index, xs in SPELLINGS.items() for x in xs.split("|")])
def test_spellings(label, index):
    assert match(label).index == index


@pytest.mark.parametrize("label", LOOK_ALIKES.split("|"))
def test_look_alikes_stop_the_search(label):
    assert (match(label, "GBP").index, match(label, "GBP").method) == (None, "other")


@pytest.mark.parametrize(
    ("label", "currency", "index", "method"),
    [
        *[(label, "GBP", None, "empty") for label in (None, " ", "-", "FIXED", "#N/A", "Fixed 3.5%", "0")],
        *[(label, "GBP", None, "unknown") for label in ("zebra", "Sonia Smith", "UK RPI clothing", "UA RPI")],
        ("SONIA", "USD", "SONIA", "exact"),
        ("SONNIA", "gbp ", "SONIA", "fuzzy"),
        ("SONNIA", "USD", None, "currency"),
        ("RPI", "EUR", None, "currency"),
        ("LIBO", "GBP", "GBP_LIBOR", "exact"),
        ("LIBOR", "USD", "USD_LIBOR", "exact"),
        ("LIBOR", "JPY", None, "other"),
        ("LIBOR", None, None, "unknown"),
        ("SONIA+25", "GBP", "SONIA", "unclear_spread"),
    ],
)
def test_methods_and_currency_guard(label, currency, index, method):
    found = match(label, currency)
    assert (found.index, found.method) == (index, method)


@pytest.mark.parametrize(
    ("label", "tenor", "spread"),
    [
        ("EUR006M", 6, None),
        ("BP0003M Index", 3, None),
        ("EU0009652791", 6, None),
        ("GBP-LIBOR-6M", 6, None),
        ("Three-month Euribor + 0,5%", 3, 0.5),
        ("EURIBOR 1W", None, None),
        ("SONIA-1D", None, None),
        ("SONIA + 25bp", None, 0.25),
        ("SONIA-0.1%", None, -0.1),
        ("SOFR + 0.1% + 15 bps", None, 0.25),
        ("UK RPI 2M lag", None, None),
    ],
)
def test_tenor_and_spread(label, tenor, spread):
    found = match(label)
    assert found.index
    assert (found.tenor_months, found.spread_pct) == (tenor, spread)


def test_aliases_win_and_survive_pickling():
    matcher = pickle.loads(pickle.dumps(LabelMatcher({"sonio": "OTHER", "House rate": "sonia", "TONA": "JPY_TONA"})))
    assert matcher.match("SONIO").method == "other"
    assert matcher.match("tona").index == "JPY_TONA"
    found = matcher.match("HOUSE_RATE - 5bp")
    assert (found.index, found.method, found.spread_pct) == ("SONIA", "alias", -0.05)


@pytest.mark.parametrize("strict", [{"threshold": 95}, {"margin": 40}])
def test_stricter_settings_refuse_a_typo(strict):
    assert LabelMatcher(**strict).match("SONAI").index is None


@pytest.mark.parametrize(
    "bad", [{"threshold": 101}, {"aliases": {"a b": "SONIA", "AB": "SOFR"}}, {"aliases": {"-": "X"}}]
)
def test_bad_settings(bad):
    with pytest.raises(InputError, match="labels"):
        LabelMatcher(**bad)


@given(st.text(max_size=30))
def test_nothing_after_term_makes_it_sonia(suffix):
    assert match(f"Term SONIA {suffix}", "GBP").index is None


def test_loads_from_a_zip(tmp_path):
    package = Path(liqstress.__file__).parent
    archive = shutil.make_archive(str(tmp_path / "code"), "zip", package.parent, package.name)
    code = (
        f"import sys; sys.path.insert(0, {archive!r}); from liqstress.ingest.readers.labels import matcher as m;"
        "print('code.zip' in m.__file__, m.LabelMatcher().match('SONA').index)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["True", "SONIA"]


def test_public_labels(shared):
    with (shared / "data/trades/labels.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            expected = row["index"] if row["index"] in INDEX_NAMES else None
            assert match(row["label"], row["currency"]).index == expected, row["label"]
