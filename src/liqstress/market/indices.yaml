# Market conventions by index. An index projects on the curve, and fixes on the series, of its own name.
SONIA: {currency: GBP, kind: overnight, calendar: london, discount_curve: SONIA, fixed_day_count: ACT/365F}
UK_RPI: {currency: GBP, kind: inflation, calendar: london, discount_curve: SONIA, fixed_day_count: 1/1, lag_months: 2}
