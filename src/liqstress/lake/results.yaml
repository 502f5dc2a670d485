# The result tables: what a row is, the columns in order, and any meanings of the table's own.
# A meaning starts with its type. Each table also has as_of_date and run_id. Add a new column at the end.
meanings:
  fund_lei: text The fund's LEI
  fund_name: text Its name, as filed
  manager_lei: text Its manager's LEI
  domicile: text The fund's country
  counterparty_lei: text The other party's LEI
  counterparty_name: text Its name in the entity data
  counterparty_country: text Its country
  scenario: text The scenario's name
  shock_bp: number Its size, if it is parallel
  currency: text The currency of the row's amounts
  nav: number Net assets
  swap_pnl: number P&L on priced derivatives
  bond_pnl: number P&L on the bonds owned
  nav_stressed: number Net assets after the scenario
  margin_call: number Variation margin called
  collateral_call: number Repo collateral called
  liquidity_demand: number Those calls, with initial margin and repo repaid
  cash: number Unencumbered cash, as filed
  mmf: number Money market funds, as filed
  unpledged_bonds: number Bonds free to sell, at their stressed value
  cash_used: number Demand met from cash
  mmf_redeemed: number Demand then met from money market funds
  bonds_sold: number Demand then met by selling bonds
  shortfall_cash: number Demand unmet after cash
  shortfall_cash_mmf: number Demand unmet after cash and money market funds
  shortfall: number Demand unmet after selling bonds too
  liquidity_demand_full_reval: number Demand with bonds revalued in full
  shortfall_full_reval: number Shortfall with bonds revalued in full
  initial_margin_call: number Further initial margin, under the scenario's funding terms
  repo_repaid: number Repo that is not rolled, less its cash collateral
  bonds_released: number Bonds that come back from it, at their stressed value
  recapitalisation: number Investors' new cash
  mmf_loss: number The loss on money market funds
  mmf_gated: number Money market funds that cannot be redeemed
  pnl_aggregated: number Swap and bond P&L, added up across currencies by currency_aggregation
  unpriced_trades: count Trades that could not be priced, and so make no call
  unpriced_notional: number Their notional, or for repos their collateral
  shortfall_with_unpriced: number The shortfall if every unpriced trade lost; empty if only a trade of no size could make one
  data_warnings: text Reasons to doubt the fund's figures
  funds: count The number of funds
  funds_short: count Funds with a shortfall
  direction: text Whether rates go up or down
  bond_model: text How bonds are revalued
  nav_bp: number The shock that exhausts NAV; empty if none does within 1,000bp
  isin: text The bond's ISIN
  name: text Its name
  maturity_date: date Its maturity
  index_linked: flag Whether it is linked to inflation
  pledged_value: number The market value given as collateral
  index: text The floating index
  product: text The kind of derivative, such as swap, fx_forward or swaption
  notional: number Gross notional
  reported_value: number The value in the report
  swaps: count Priced trades
  round: count The round of fire sales, from 1
  new_sales: number Bonds sold in this round
  share_of_issue: number That amount over the value in issue; empty if unknown
  market: text swap, which is every priced derivative, or repo
  level: text Whether the row is of the sector, or of a fund or another part of it
  exposure: number Gross notional of derivatives, or principal of repos
  dataset: text The input dataset
  record_id: text The trade id, LEI or other key of the record
  file: text The input file
  row: count The row in that file, where known
  detail: text The particulars, in words
  as_of_date: date The valuation date
  run_id: text The run that wrote the row
  to_pay_from_cash: number The extra cash with which cash alone meets every call
  to_sell_no_bonds: number Likewise with money market funds
  to_survive: number Likewise with bond sales too
  month: text The calendar month
  average_bp: number The mean yield buffer over the dates held
  lowest_bp: number Its lowest
  dates_averaged: count The dates in that mean
  dates_beyond_1000bp: count Those on which NAV outlasted the search, and counts as 1,000bp
  dates_with_warnings: count The dates with data warnings
  business_days: count The month's London business days

tables:
  fund_shortfalls:
    row: fund and scenario
    columns: [fund_lei fund_name manager_lei domicile scenario shock_bp currency, &waterfall "nav swap_pnl bond_pnl
      nav_stressed margin_call collateral_call liquidity_demand cash mmf unpledged_bonds cash_used mmf_redeemed bonds_sold
      shortfall_cash shortfall_cash_mmf shortfall liquidity_demand_full_reval shortfall_full_reval initial_margin_call
      repo_repaid bonds_released recapitalisation mmf_loss mmf_gated pnl_aggregated",
      past_bond_peak unpriced_trades unpriced_notional data_warnings shortfall_with_unpriced verdict other_derivatives
      other_notional extrapolated_share peak_shortfall first_day_short]
    peak_shortfall: number On a path, the largest shortfall on any day; otherwise empty
    first_day_short: count On a path, the first day with a shortfall
    other_derivatives: count Live derivatives of asset classes that are not stressed
    other_notional: number Their notional
    extrapolated_share: number The share of its swaps' rate risk that lies past the last pillar of their curves
    verdict: text short if it has a shortfall, on a path on any day; else unknown if its data could hide one; else meets
    past_bond_peak: flag The shock passes the peak of the duration/convexity formula for one of its bonds
  sector_summary:
    row: scenario, with the funds' totals. Feeders' NAV, bonds and bond P&L are left out
    columns: [scenario shock_bp currency funds funds_short_cash funds_short_cash_mmf funds_short funds_short_full_reval
      funds_nav_negative, *waterfall, bonds_past_peak funds_with_warnings unpriced_trades priced_notional
      unpriced_notional priced_share shortfall_with_unpriced funds_unknown funds_meeting peak_shortfall]
    funds_short: count Funds whose verdict is short
    peak_shortfall: number On a path, the sum of the funds' peaks, which may fall on different days
    funds_unknown: count Funds whose verdict is unknown
    funds_meeting: count Funds that meet their calls
    funds_short_cash: count Funds short after cash
    funds_short_cash_mmf: count Funds short after cash and money market funds
    funds_short_full_reval: count Funds short with bonds revalued in full
    funds_nav_negative: count Funds whose stressed NAV is negative
    bonds_past_peak: count Bonds past the peak of the duration/convexity formula
    funds_with_warnings: count Funds with data warnings
    priced_notional: number The notional of priced derivatives, and priced repo collateral
    priced_share: number That over all notional
  counterparty_calls:
    row: fund, counterparty and scenario. A pair with only unmargined swaps has none
    columns: [fund_lei counterparty_lei counterparty_name counterparty_country scenario shock_bp currency margin_call
      collateral_call initial_margin_call repo_repaid]
  swap_values:
    row: priced derivative and scenario, in the trade's currency
    columns: [fund_lei trade_id counterparty_lei index currency scenario shock_bp notional value value_stressed dv01
      reported_value gap_bp convention_change product pnl]
    pnl: number Its P&L in the fund's base currency, in the reporting currency at today's rate
    trade_id: text The trade's id
    value: number Its value to the fund today
    value_stressed: number Its value after the scenario
    dv01: number Its P&L for a rise of 1bp
    gap_bp: number The model's value less the reported one, in basis points of fixed rate
    convention_change: number The change in value from the what-if conventions
  fund_ladder:
    row: fund, path and day
    columns: [fund_lei fund_name, &ladder "scenario day dated currency cash_calls other_calls cash_needed cash_available
      shortfall mmf_redeemed bonds_sold recapitalisation"]
    <<: &by_day
      day: count The business day, from 1
      dated: text The day's date in a historical path
      cash_calls: number Margin held by sets that take only cash, and repo repaid
      other_calls: number Margin and collateral held by the rest, which bonds can meet
      cash_needed: number The cash calls, and the other calls that free bonds do not cover
      cash_available: number Cash, with what has been redeemed, sold and paid in
      shortfall: number Cash needed less cash available, if positive
      mmf_redeemed: number Money market funds redeemed by that day
      bonds_sold: number Bonds sold by that day
      recapitalisation: number Investors' new cash, once it has come
  sector_ladder:
    row: path and day, with the funds' totals
    columns: [*ladder, funds_short funds_newly_short]
    <<: *by_day
    funds_short: count Funds short on that day
    funds_newly_short: count Funds short for the first time
  currency_pnl:
    row: fund, scenario, and currency that some scenario moves the fund in
    columns: [fund_lei risk_currency scenario shock_bp currency swap_pnl bond_pnl pnl]
    risk_currency: text The currency of the swaps and bonds
    pnl: number The two together
  bond_risk:
    row: bond that is collateral, held by ISIN, an underlying, or in the sector's mix
    columns: [isin name currency maturity_date index_linked assumed_par yield_pct modified_duration convexity
      peak_shock_bp source note reporting_currency pledged_value]
    currency: text The bond's currency
    assumed_par: flag It has no reference data, and is taken for a par bond
    yield_pct: number Its yield, in real terms if it is linked
    modified_duration: number In years
    convexity: number In years squared
    peak_shock_bp: number Where the duration/convexity formula's loss peaks
    source: text Where the yield comes from, which is given, price or curve
    note: text Why its flows could not be used
    reporting_currency: text The currency of pledged_value
  reverse_stress:
    row: fund
    columns: [fund_lei fund_name manager_lei domicile direction bond_model currency nav cash_bp cash_mmf_bp
      liquid_assets_bp nav_bp meets_yield_buffer is_feeder unpriced_trades data_warnings buffer_in_doubt]
    cash_bp: number The first parallel shock at which calls exceed cash; empty if none does within 1,000bp
    cash_mmf_bp: number Likewise for cash and money market funds
    liquid_assets_bp: number Likewise for all liquid assets
    meets_yield_buffer: flag NAV lasts to 300bp. Empty for a feeder, gaps that could hide a loss, an unshocked base currency or a fall
    buffer_in_doubt: flag NAV lasts to 300bp on the data there is, but gaps in it could hide a loss
    is_feeder: flag The fund invests through a master
  sector_reverse_stress:
    row: measure and share of the sector
    columns: [direction bond_model measure share_of share breaking_bp]
    measure: text cash, cash_mmf, liquid_assets or nav
    share_of: text funds or nav
    share: number From 0 to 1
    breaking_bp: number The shock by which that share has broken
  scenario_reverse_stress:
    row: fund, and scenario of the run's own that moves a market
    columns: [fund_lei fund_name manager_lei domicile scenario bond_model cash_multiple cash_mmf_multiple
      liquid_assets_multiple nav_multiple largest_multiple unpriced_trades data_warnings]
    cash_multiple: number The first multiple of the moves at which calls exceed cash; empty if none does
    cash_mmf_multiple: number Likewise for cash and money market funds
    liquid_assets_multiple: number Likewise for all liquid assets
    nav_multiple: number The first at which NAV is negative
    largest_multiple: number Where the search ends
  second_round:
    row: scenario and round, for the whole sector
    columns: [scenario shock_bp currency round assumed_impact_bp_per_billion extra_shock_bp liquidity_demand bonds_sold
      new_sales shortfall funds_short funds_newly_short amplification settled]
    assumed_impact_bp_per_billion: number The setting of that name
    extra_shock_bp: number The rise in yields from earlier rounds' sales
    bonds_sold: &so_far number Bonds sold so far
    funds_newly_short: count Funds short for the first time
    amplification: number Demand over round 1's
    settled: flag Whether the scenario's rounds came to rest
  second_round_sales:
    row: scenario, round and bond
    columns: [scenario shock_bp currency round isin bonds_sold new_sales days_of_volume share_of_issue]
    bonds_sold: *so_far
    days_of_volume: number Sales so far over daily volume; empty if unknown
  second_round_funds:
    row: fund and scenario, after the last round
    columns: [fund_lei fund_name scenario shock_bp currency first_round_short first_round_demand liquidity_demand
      bonds_sold shortfall]
    first_round_short: count The round in which it is first short; empty if never
    first_round_demand: number Its demand in round 1
  network_edges:
    row: market, level, holder and counterparty
    columns: [market level holder_lei manager_lei counterparty_lei currency exposure share_of_holder]
    holder_lei: text The fund or manager
    share_of_holder: number Its share of the holder's exposure
  network_nodes:
    row: market, level, and party with an edge
    columns: [market level lei kind name country currency degree exposure share_of_market pagerank]
    lei: text The party's LEI
    kind: text fund, manager or counterparty
    country: text Its country
    degree: count Its number of edges
    share_of_market: number Its share of all edges' exposure
    pagerank: number Weighted by exposure, with damping 0.85
  concentration:
    row: market, and the sector, each manager and each fund
    columns: [market level fund_lei manager_lei currency counterparties exposure hhi top_five_share]
    counterparties: count How many groups it faces
    hhi: number The sum of their squared shares; 1 is a single counterparty
    top_five_share: number The share of the five largest
  dealer_calls:
    row: ultimate parent and scenario. Calls are not netted between the banks of a group
    columns: [counterparty_lei counterparty_name counterparty_country scenario shock_bp currency funds_called funds_short
      margin_call collateral_call total_call call_on_funds_short call_on_funds_short_cash_mmf unmet_call]
    funds_called: count Funds that the group calls
    funds_short: count Those of them with a shortfall
    total_call: number Its calls, with initial margin and repo repaid
    call_on_funds_short: number The part on funds that are short after all their liquid assets
    call_on_funds_short_cash_mmf: number The part on funds that are short after cash and money market funds
    unmet_call: number Each fund's shortfall, shared pro rata over its calls. It adds up to the sector's
  collateral_similarity:
    row: pair of funds above the threshold
    columns: [fund_lei other_fund_lei similarity]
    other_fund_lei: text The later of the two LEIs
    similarity: number The cosine of the collateral that they have given, by ISIN
  collateral_clusters:
    row: fund
    columns: [fund_lei fund_name manager_lei cluster cluster_size similar_funds pairs_kept currency pledged_value]
    cluster: count Its cluster, numbered by size; empty if it pledges no bond
    cluster_size: count The funds in that cluster
    similar_funds: count All funds above the threshold
    pairs_kept: count Its rows in collateral_similarity
  isin_footprint:
    row: bond that is pledged
    columns: [isin name maturity_date index_linked funds currency pledged_value value_in_issue share_of_issue
      share_of_pledged]
    value_in_issue: number The market value in issue; empty if unknown
    share_of_pledged: number Its share of all that is pledged
  sector_profile:
    row: sector, domicile, manager and fund, before any shock. A feeder's NAV, AuM and bonds count only in its own
    columns: [level fund_lei manager_lei domicile currency funds nav aum repo_borrowing swap_notional repo_leverage
      derivative_leverage cash mmf unpledged_bonds pledged_bonds]
    aum: number Assets under management, as filed
    repo_borrowing: number As filed
    swap_notional: number Gross notional
    repo_leverage: number repo_borrowing over NAV, among the funds that report both; empty unless that NAV is positive
    derivative_leverage: number Likewise for swap_notional
    unpledged_bonds: number Bonds free to sell
    pledged_bonds: number Priced bonds given as collateral
  notional_profile:
    row: product, index and maturity band
    columns: [index maturity_band from_years swaps currency notional receive_fixed_notional product]
    maturity_band: text The band, in words
    from_years: number Where it starts, at 0, 2, 5, 10, 20, 30 or 40 years to maturity
    receive_fixed_notional: number The notional on which funds receive fixed, or are long; empty for trades in two currencies
  fund_changes:
    row: fund of either run, and scenario of both
    columns: [fund_lei fund_name manager_lei domicile scenario shock_bp previous_date previous_run_id change main_cause
      currency previous_shortfall shortfall previous_headroom headroom headroom_change from_margin_calls
      from_collateral_calls from_cash from_mmf from_bonds from_funding_terms nav_change
      previous_nav_bp nav_bp unpriced_trades_change from_path from_positions from_liquid_assets from_market
      from_exchange_rate from_settings rank]
    previous_date: date The date of the run compared with
    previous_run_id: text Its id
    change: text came or went; else worse, better or unchanged (by less than 0.01), going by headroom_change, or unknown with no filing
    main_cause: text What did most to move the headroom that way, in words
    previous_shortfall: number The shortfall in that run
    previous_headroom: number The headroom in that run
    headroom: number Liquid assets left after the demand; negative when the fund is short
    headroom_change: number The sum of the next six and from_path, and also of the five from from_positions; negative is worse
    from_margin_calls: number The part due to margin calls
    from_collateral_calls: number The part due to collateral calls
    from_cash: number The part due to cash
    from_mmf: number The part due to money market funds
    from_bonds: number The part due to unpledged bonds
    from_funding_terms: number The part due to initial margin, repo not rolled, MMF losses and gates, and new capital
    from_path: number The part due to a path's peak shortfall, which is minus the headroom of a fund that has one
    nav_change: number The later NAV less the earlier
    previous_nav_bp: number The shock that exhausted NAV in that run
    unpriced_trades_change: count The later number of unpriced trades less the earlier
    from_positions: number The part due to the calls on other trades, and on older ones. These five are empty if it cannot be split
    from_liquid_assets: number The part due to other cash, money market funds and free bonds, as reported
    from_market: number The part due to other curves and bond yields
    from_exchange_rate: number The part due to other exchange rates
    from_settings: number The part due to other settings, scenario definitions or code
    rank: count Its place among the funds that got worse in the scenario; 1 is of most concern
  valuation_fit:
    row: sector, index and fund
    columns: [level fund_lei index currency swaps swaps_with_value share_within_25bp mean_gap_bp mean_absolute_gap_bp
      model_value reported_value r_squared]
    swaps_with_value: count Those with a reported value, which the rest of the row covers
    share_within_25bp: number The share whose gap is under 25bp of fixed rate
    mean_gap_bp: number The mean gap
    mean_absolute_gap_bp: number Its mean size
    model_value: number The model's value
    r_squared: number About the line where model and reported values are equal
  rejected_records:
    row: unusable record
    columns: [dataset record_id fund_lei file row reason detail notional currency record]
    reason: text A code for the cause
    record: text Its cells as read, in JSON
  repairs:
    row: changed or assumed field
    columns: [dataset record_id fund_lei file row field reported used rule]
    field: text The field
    reported: text What the file says
    used: text What was used
    rule: text A code for the repair
  data_warnings:
    row: warning
    columns: [dataset record_id fund_lei file row warning detail]
    warning: text The name of the check
  data_quality:
    row: input file
    columns: [dataset file read used out_of_scope superseded rejected]
    read: count Records read, which is the sum of the next four
    used: count Those in the results
    out_of_scope: count Those of another party, asset class or day, or not live
    superseded: count Those for which a better report was used
    rejected: count Those that are unusable
