# liqstress run --config conf/run.yaml --data in/ --date 2024-01-31 --lake lake/
shocks: [-100, 100, 200, 300]
reporting_currency: GBP
bond_model: full
funds:
  name_pattern: "*LDI*"
labels:
  aliases:
    House overnight rate: SONIA
inputs:
  emir:
    date_order: dmy
    columns:
      Deal reference: trade_id
