# Bands outside which market data is questioned. Each holds from its date until the next, and the first also before.
# Margins are assumptions throughout. So is any band, or span of years, for which no source is named.

# Later dates get wider bands. Move this only after checking the bands against newer history.
known_until: 2026-04-13

# [lowest, highest] in units for one euro. Source: ECB reference rates from 1999.
per_eur:
  GBP: {1999-01-01: [0.5, 0.85], 2008-01-01: [0.65, 1.0], 2021-01-01: [0.7, 0.97]}
  USD: {1999-01-01: [0.75, 1.25], 2003-01-01: [1.0, 1.8], 2022-01-01: [0.9, 1.3], 2023-01-01: [0.98, 1.4]}
  CHF: {1999-01-01: [1.0, 1.9], 2015-01-01: [0.9, 1.35], 2022-01-01: [0.8, 1.15], 2024-01-01: [0.8, 1.02]}
  AUD: [1.05, 2.6]
  BGN: [1.8, 2.1]
  BRL: [1.5, 14]
  CAD: [1.05, 2.3]
  CNY: [5, 15]
  CZK: [17, 50]
  DKK: [6.5, 8.5]
  HKD: [5, 16]
  HUF: [170, 700]
  IDR: [7000, 40000]
  ILS: [2, 8]
  INR: [35, 200]
  ISK: [50, 400]
  JPY: [70, 300]
  KRW: [700, 3000]
  MXN: [7, 45]
  MYR: [2.5, 8]
  NOK: [5, 18]
  NZD: [1.1, 3.2]
  PHP: [30, 120]
  PLN: [2.5, 7]
  RON: [2, 9]
  SEK: [6, 17]
  SGD: [1.05, 2.8]
  THB: [22, 80]
  TRY: [1.1, 1000]
  ZAR: [4, 40]

# [lowest, highest, least peak] in percent. A series that nowhere reaches its least peak in size looks like fractions.
nominal:
  # Source: Bank of England SONIA from 1997, and its OIS and nominal curves from 2016.
  GBP:
    1975-01-01: [1, 20, 0.3]
    2008-10-01: [-0.5, 8, 0.1]
    2020-03-01: [-1, 7, 0.02]
    2022-02-01: [0, 12, 0.1]
    2023-01-01: [1, 12, 0.3]
  # Source: ECB euro short-term rate from October 2019. Longer rates are assumed.
  EUR:
    1975-01-01: [0, 15, 0.1]
    2012-01-01: [-1.5, 8, 0]
    2016-06-01: [-1.5, 8, 0.02]
    2023-01-01: [0.5, 10, 0.3]
  USD: {1975-01-01: [0, 25, 0.1], 2008-10-01: [-1, 8, 0], 2022-07-01: [0.5, 12, 0.3]}
  other: [-3, 60, 0]
real:
  # Source: Bank of England real curves from 2016.
  GBP: [-10, 8, 0.06]
  other: [-10, 20, 0]
inflation:
  # Source: Bank of England inflation curves, and nominal less real, from 2016.
  GBP: [-5, 16, 0.8]
  other: [-6, 20, 0.1]

# [lowest, highest] level.
price_index:
  # Source: ONS RPI from January 1987, when it was 100.
  UK_RPI: {1975-01-01: [20, 400], 2005-01-01: [160, 400], 2020-01-01: [250, 800]}
  other: [15, 5000]

# [lowest, highest], for any currency and date. Prices are for 100 nominal, and some include decades of inflation.
bonds: {coupon_pct: [0, 20], clean_price: [3, 300], linked_clean_price: [10, 900], yield_pct: [-50, 30]}
