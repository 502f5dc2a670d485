# Built-in scenarios. Moves are in basis points and tenors in years.

irrbb-2016:
  dated: 2016-04
  source: >-
    Basel Committee, Interest rate risk in the banking book (d368); the same sizes are in Regulation (EU) 2024/856.
    Sizes and formulae are taken from public implementations, not from the texts.
  irrbb_sizes:  # parallel, short, long
    GBP: [250, 300, 150]
    EUR: [200, 250, 100]
    USD: [200, 300, 150]

irrbb-2024:
  dated: 2024-07
  source: >-
    Basel Committee, recalibration of the shocks (d578), in force from 2026. Sizes are taken from public
    implementations, not from the text. Whether the EU has adopted them was not established.
  irrbb_sizes:
    GBP: [275, 425, 250]
    EUR: [225, 350, 200]
    USD: [200, 300, 225]

boe-250bp:
  dated: 2023-03-29
  description: The least rise in yields that LDI funds should withstand without forced sales, as a parallel move.
  source: >-
    Bank of England Financial Policy Committee, known from secondary reports. The standard is set on 30-year real
    yields over five days; applying it to every tenor and curve is an assumption.
  shock_bp: 250

gilt-crisis-2022:
  dated: 2022-09-27
  description: >-
    The moves from 22 September 2022, the eve of the mini-budget, to the 27th, the eve of the Bank's purchases.
    Proxied: swap rates beyond 7 years by nominal gilts, and inflation by nominal less real gilts.
  source: >-
    Bank of England spot curves. The OIS and real moves come from third parties' extracts of the daily files.
  swap: {1: 129.4, 2: 134.3, 3: 132.3, 4: 127.3, 5: 120.9, 6: 114.2, 7: 108.2, 10: 88.3, 15: 88.6, 20: 99.4, 25: 108.4, 30: 112.8, 40: 110.3}
  nominal: {1: 89.8, 2: 101.5, 3: 104.9, 4: 104.5, 5: 102.3, 7: 96.2, 10: 88.3, 15: 88.6, 20: 99.4, 25: 108.4, 30: 112.8, 40: 110.3}
  real: {2: 111.7, 3: 120.4, 4: 125.7, 5: 128.9, 7: 132.9, 10: 137.0, 15: 143.5, 20: 149.5, 25: 153.1, 30: 153.3, 40: 144.2}
  inflation: {2: -10.2, 3: -15.5, 4: -21.2, 5: -26.6, 7: -36.7, 10: -48.7, 15: -54.8, 20: -50.1, 25: -44.7, 30: -40.4, 40: -33.9}
