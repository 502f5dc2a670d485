import pytest

from liqstress.errors import InputError
from liqstress.market.conventions import Conventions
from liqstress.market.indices import built_in_indices


def test_a_change_keeps_the_other_conventions_and_leaves_the_built_in_ones():
    changed = Conventions(indices={"uk_rpi": {"lag_months": 3}}).defined_indices()["UK_RPI"]
    assert (changed.lag_months, changed.calendar, built_in_indices()["UK_RPI"].lag_months) == (3, "london", 2)


def test_what_ifs_touch_only_their_indices_and_not_the_ingest():
    settings = Conventions(discount_curves={"eur": "eonia"}, euribor_fallback_bp={"6m": 20})
    indices = settings.what_if_indices()
    assert [indices[name].discount_curve for name in ("ESTR", "EUR_HICPXT", "SONIA")] == ["EONIA", "EONIA", "SONIA"]
    assert (indices["EURIBOR_6M"].fallback.spread_pct, indices["EURIBOR_3M"].fallback) == (0.2, None)
    assert settings.defined_indices() == built_in_indices()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"discount_curves": {"EUR": "SONIA"}}, "EUR overnight index"),
        ({"discount_curves": {"EUR": "EURIBOR_6M"}}, "EUR overnight index"),
        ({"euribor_fallback_bp": {"9M": 20}}, "EURIBOR tenor"),
        ({"indices": {"TONA": {"currency": "JPY"}}}, "indices.TONA"),
        ({"indices": {"SOFR": {"calendar": "Mars"}}}, "No calendar"),
        ({"indices": {"SOFR": {"tenor_months": 3}}}, "tenor_months"),
        ({"indices": {"UK_RPI": {"seasonality": [1, 1]}}}, "seasonality"),
        ({"indices": {"UK_RPI": {"fallback": {"index": "SONIA", "spread_pct": 0}}}}, "only a term rate"),
        ({"indices": {"EURIBOR_3M": {"fallback": {"index": "SOFR", "spread_pct": 0}}}}, "EUR overnight index"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        Conventions(**settings).what_if_indices()
