# liqstress run --config conf/quarterly.yaml --date last-quarter-end --data 'deliveries/{year}Q{quarter}' --lake lake/
curve_date: business-day  # A quarter can end on a weekend.
scenarios: [gilt-crisis-2022]
shocks: [100, 200, 300]
limits:
  min_priced_share: 0.99
  max_funds_short: 0
  min_yield_buffer_bp: 300
