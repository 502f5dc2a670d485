# For each layout, the regulation's fields that are read: their number and name, and the column that each fills.
# They are those of Implementing Regulations 2022/1860 (EMIR Refit) and 2019/363 (SFTR), and of AIFMD Annex IV.
# N is the leg. A second number is that of leg 2.
EMIR trade state:
  1.1 Reporting timestamp: reporting_timestamp
  1.4 Counterparty 1 (Reporting counterparty): reporting_counterparty_id
  1.9 Counterparty 2: id_of_the_other_counterparty
  1.17 Direction: counterparty_side
  1.18/1.19 Direction of leg N: direction_of_leg_N
  2.1 UTI: trade_id
  2.9 Product classification: product_classification
  2.10 Contract type: contract_type
  2.11 Asset class: asset_class
  2.14 Underlying identification: underlying_identification
  2.15 Indicator of the underlying index: indicator_of_the_underlying_index
  2.16 Name of the underlying index: name_of_the_underlying_index
  2.21 Valuation amount: value_of_contract
  2.22 Valuation currency: currency_of_the_value
  2.23 Valuation timestamp: valuation_timestamp
  2.26 Collateral portfolio indicator: collateral_portfolio
  2.27 Collateral portfolio code: collateral_portfolio_code
  2.31 Cleared: cleared
  2.42 Execution timestamp: execution_timestamp
  2.43 Effective date: effective_date
  2.44 Expiration date: maturity_date
  2.45 Early termination date: termination_date
  2.55 Notional amount of leg 1: notional
  2.56/2.65 Notional currency N: notional_currency_N
  2.57/2.66 Effective date of the notional amount of leg N: step_date_leg_N
  2.58/2.67 End date of the notional amount of leg N: step_end_leg_N
  2.59/2.68 Notional amount in effect on associated effective date of leg N: step_notional_leg_N
  2.64 Notional amount of leg 2: notional_amount_of_leg_2
  2.79 Fixed rate of leg 1 or coupon: fixed_rate_of_leg_1
  2.80 Fixed rate or coupon day count convention leg 1: fixed_rate_day_count_leg_1
  2.81 Fixed rate or coupon payment frequency period leg 1: fixed_rate_payment_frequency_leg_1_time_period
  2.82 Fixed rate or coupon payment frequency period multiplier leg 1: fixed_rate_payment_frequency_leg_1_multiplier
  2.83/2.99 Identifier of the floating rate of leg N: identifier_of_the_floating_rate_of_leg_N
  2.84/2.100 Indicator of the floating rate of leg N: floating_rate_of_leg_N
  2.85/2.101 Name of the floating rate of leg N: name_of_the_floating_rate_of_leg_N
  2.86/2.102 Floating rate day count convention of leg N: floating_rate_day_count_leg_N
  2.87/2.103 Floating rate payment frequency period of leg N: floating_rate_payment_frequency_leg_N_time_period
  2.88/2.104 Floating rate payment frequency period multiplier of leg N: floating_rate_payment_frequency_leg_N_multiplier
  2.89/2.105 Floating rate reference period of leg N - time period: floating_rate_reference_period_leg_N_time_period
  2.90/2.106 Floating rate reference period of leg N - multiplier: floating_rate_reference_period_leg_N_multiplier
  2.91/2.107 Floating rate reset frequency period of leg N: floating_rate_reset_frequency_leg_N_time_period
  2.92/2.108 Floating rate reset frequency multiplier of leg N: floating_rate_reset_frequency_leg_N_multiplier
  2.93/2.109 Spread of leg N: spread_of_leg_N
  2.95 Fixed rate of leg 2: fixed_rate_of_leg_2
  2.96 Fixed rate day count convention leg 2: fixed_rate_day_count_leg_2
  2.97 Fixed rate payment frequency period leg 2: fixed_rate_payment_frequency_leg_2_time_period
  2.98 Fixed rate payment frequency period multiplier leg 2: fixed_rate_payment_frequency_leg_2_multiplier
  2.113 Exchange rate 1: exchange_rate
  2.114 Forward exchange rate: forward_exchange_rate
  2.132 Option type: option_type
  2.133 Option style: option_style
  2.134 Strike price: strike_price
  2.137 Strike price in effect on associated effective date: strike_price_schedule
  2.142 Maturity date of the underlying: maturity_date_of_the_underlying
  2.151 Action type: action_type
EMIR margin state:
  3.1 Reporting timestamp: reporting_timestamp
  3.4 Counterparty 1 (Reporting counterparty): reporting_counterparty_id
  3.6 Counterparty 2: id_of_the_other_counterparty
  3.8 Collateral portfolio indicator: collateral_portfolio
  3.9 Collateral portfolio code: collateral_portfolio_code
  3.10 UTI: trade_id
  3.11 Collateralisation category: collateralisation
  3.12 Initial margin posted by the counterparty 1 (pre-haircut): initial_margin_posted_pre_haircut
  3.13 Initial margin posted by the counterparty 1 (post-haircut): initial_margin_posted
  3.14 Currency of the initial margin posted: currency_of_the_initial_margin_posted
  3.20 Initial margin collected by the counterparty 1 (pre-haircut): initial_margin_received_pre_haircut
  3.21 Initial margin collected by the counterparty 1 (post-haircut): initial_margin_received
  3.22 Currency of initial margin collected: currency_of_the_initial_margin_received
  3.28 Action type: action_type
SFTR trade state:
  1.1 Reporting timestamp: reporting_timestamp
  1.3 Reporting counterparty: reporting_counterparty
  1.9 Counterparty side: counterparty_side
  1.11 Other counterparty: other_counterparty
  2.1 Unique Transaction Identifier (UTI): uti
  2.4 Type of SFT: type_of_sft
  2.9 Master agreement type: master_agreement
  2.10 Other master agreement type: other_master_agreement
  2.13 Value date (Start date): value_date
  2.14 Maturity date (End date): maturity_date
  2.15 Termination date: termination_date
  2.21 Open term: open_term
  2.37 Principal amount on the value date: principal_amount
  2.39 Principal amount currency: principal_currency
  2.40 Type of asset: lent_component
  2.41 Security identifier: lent_isin
  2.46 Quantity or nominal amount: lent_nominal
  2.48 Currency of nominal amount: lent_currency
  2.49 Security or commodity price: lent_price_pct
  2.52 Maturity of the security: lent_maturity
  2.55 Security type: lent_type
  2.56 Loan value: loan_value
  2.57 Market value: lent_market_value
  2.72 Uncollateralised Securities Lending (SL) flag: uncollateralised
  2.73 Collateralisation of net exposure: net_exposure
  2.75 Type of collateral component: collateral_component
  2.76 Cash collateral amount: cash_collateral_amount
  2.77 Cash collateral currency: cash_collateral_currency
  2.78 Identification of a security used as collateral: collateral_isin
  2.83 Collateral quantity or nominal amount: collateral_nominal
  2.85 Currency of collateral nominal amount: collateral_currency
  2.87 Price per unit: collateral_price_pct
  2.88 Collateral market value: collateral_market_value
  2.89 Haircut or margin: haircut
  2.91 Maturity date of the security: collateral_maturity
  2.94 Collateral type: collateral_type
  2.98 Action type: action_type
AIFMD funds:
  7 ReportingPeriodEndDate: period_end
  13 LastReportingFlag: last_filing
  17 AIFNationalCode: national_code
  18 AIFName: name
  21 AIFDomicile: domicile
  24 AIFIdentifierLEI: lei
  41 AIFMasterFeederStatus: master_feeder_status
  48 AUMAmountInBaseCurrency: aum
  49 BaseCurrency: base_currency
  53 AIFNetAssetValue: nav
  158 AllCounterpartyCollateralSecurities: securities_posted
  185 UnencumberedCash: unencumbered_cash
  285 SecuredBorrowingReverseRepoAmount: repo_borrowing
