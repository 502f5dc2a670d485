reporting_currency: GBP
shocks: [300]
scenarios:
  - {name: three-days, days: [100, 200, 300]}
