# Market conventions by index. An index projects on the curve, and fixes on the series, of its own name.
# The first index of each currency is its overnight rate.

SONIA: &sterling {currency: GBP, kind: overnight, calendar: london, discount_curve: SONIA, fixed_day_count: ACT/365F}
UK_RPI: {<<: *sterling, kind: inflation, fixed_day_count: 1/1, lag_months: 2, usually_zero_coupon: true}
UK_CPI: {<<: *sterling, kind: inflation, fixed_day_count: 1/1, lag_months: 2, usually_zero_coupon: true}

ESTR: &euro {currency: EUR, kind: overnight, calendar: target, discount_curve: ESTR, fixed_day_count: ACT/360, days_in_year: 360, spot_days: 2}
EONIA: *euro
EURIBOR_1M: &euribor {<<: *euro, kind: term, tenor_months: 1, fixing_days: 2, fixed_day_count: 30/360, fixed_frequency: 12M}
EURIBOR_3M: {<<: *euribor, tenor_months: 3}
EURIBOR_6M: {<<: *euribor, tenor_months: 6}
EURIBOR_12M: {<<: *euribor, tenor_months: 12}
EUR_HICPXT: {<<: *euro, kind: inflation, fixed_day_count: 1/1, lag_months: 3}

SOFR: &dollar {currency: USD, kind: overnight, calendar: us, discount_curve: SOFR, fixed_day_count: ACT/360, days_in_year: 360, spot_days: 2}

# ISDA's fallback spreads, in percent, fixed on 5 March 2021. The dollar ones agree with 12 USC 5802(20), except 2M,
# which that law does not list and which is unverified.
GBP_LIBOR_1M: {<<: *sterling, kind: term, tenor_months: 1, fallback: {index: SONIA, spread_pct: 0.0326}}
GBP_LIBOR_2M: {<<: *sterling, kind: term, tenor_months: 2, fallback: {index: SONIA, spread_pct: 0.0633}}
GBP_LIBOR_3M: {<<: *sterling, kind: term, tenor_months: 3, fallback: {index: SONIA, spread_pct: 0.1193}}
GBP_LIBOR_6M: {<<: *sterling, kind: term, tenor_months: 6, fallback: {index: SONIA, spread_pct: 0.2766}}
GBP_LIBOR_12M: {<<: *sterling, kind: term, tenor_months: 12, fallback: {index: SONIA, spread_pct: 0.4644}}
USD_LIBOR_1M: &dollar_libor
  {<<: *dollar, kind: term, tenor_months: 1, fixed_day_count: 30/360, fixed_frequency: 6M, fallback: {index: SOFR, spread_pct: 0.11448}}
USD_LIBOR_2M: {<<: *dollar_libor, tenor_months: 2, fallback: {index: SOFR, spread_pct: 0.18456}}
USD_LIBOR_3M: {<<: *dollar_libor, tenor_months: 3, fallback: {index: SOFR, spread_pct: 0.26161}}
USD_LIBOR_6M: {<<: *dollar_libor, tenor_months: 6, fallback: {index: SOFR, spread_pct: 0.42826}}
USD_LIBOR_12M: {<<: *dollar_libor, tenor_months: 12, fallback: {index: SOFR, spread_pct: 0.71513}}
