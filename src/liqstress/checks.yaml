# Every named check on a delivery, by level. A stop or an alarm has its cause and then its remedy.
stop:
  missing_files: [A dataset has no file, Put it in its folder or set its path under inputs]
  ambiguous_spelling: [A column's dates or numbers can be read in two ways, Set date_order or decimal_mark under inputs]
  no_records_on_date: [Every trade record is dated another day, Deliver that day's state or set as_of_date under inputs]
  no_curves: [A curve that the run needs is absent on the date, Add it or set curve_date]
  conflicting_market_data: ["A curve point is unusable, or two files differ on one rate", Correct or remove one of them]
  no_funds: [No fund's filing can be used, Correct the AIFMD files or the date]
  unusable_input: ["Any other file, setting or argument has no single meaning", The message gives it]
alarm:
  missing_page: [A page of an ISO 20022 report is missing, Fetch that page]
  missing_part: ["There is a gap in numbered files, or a manifest lists a file that is absent", Fetch that part]
  record_count_differs: [NbRcrds or a control file gives another number than was read, Fetch the file again]
  checksum_differs: [A file does not match the checksum beside it, Fetch the file again]
  unread_sheet: [A sheet that seems to hold records was not read, "Map its headers under inputs, unhide it or delete it"]
  unreadable_column: [No cell of a needed column can be read, Correct the column or map the right one under inputs]
  unread_column: ["A filled EMIR column is named like a spread, rate or notional and is not understood, or a second column for a field gives what the first lacks", "Map it to its field, or to ignore, in columns under inputs"]
  doubtful_units: [Amounts or rates may be in other units, Put the unit in each header and write each column one way]
  currency_contradicted: [An amount is marked with another currency than its row gives, Correct one of the two]
  damaged_ids: [A spreadsheet has turned ids into numbers such as 2.138E+19, Export again with those columns as text]
  impossible_dates: [A date with a wrong century or year ends a trade or bond, Export again with four-digit years]
  shared_lei: ["Filings under one LEI and different national codes may be sub-funds or one fund twice, and only one was used", Remove the one that does not belong or add them up in a flat table]
  no_fund_matched: ["There are trade records, and none is a fund's live trade", "Check the date, and that trades carry the funds' own LEIs and not an umbrella's"]
  derivatives_missing: [Funds with next to no derivatives hold over 90% of the leverage that repo does not explain, "Get the whole EMIR trade state, and check its units"]
  repos_missing: [SFTR shows under 10% of the repo borrowing in AIFMD, Get the whole SFTR trade state]
  many_records_of_no_fund: ["Rejected records that name no readable party are over 1% of notional, or 10% of records", Fill in the reporting counterparty on every row]
  many_funds_unusable: [Over 10% of funds' filings are rejected, Correct them as rejected_records says]
  state_of_another_day: ["A file's trades were last valued or reported over 2 business days early, or 7 days late", Get the state of the valuation date]
  states_of_two_days: [Trades are counted from an earlier state although a later one lacks them, Remove the earlier day's records]
  part_of_another_day: [A file of another day is left out and most of its parties are in no other, Get that file for the valuation date]
  same_trade_files: [A trade file is identical to that of the lake's previous date, Get the state of the valuation date]
  collapse: [There are under 60% of the trades or funds of the lake's previous date, Look for a missing file]
  low_priced_share: [Under 90% of notional is priced, Mend the largest cause; rejected_records lists every trade]
  missing_market_data: ["Trades in a currency that is shocked, over 1% of notional, lack a curve, fixings or usable bond terms", Add or correct it in market/]
  bonds_without_terms: [Over 10% of repo collateral has no reference data and is taken for par bonds, Add the bonds' terms to market/]
  values_contradict_terms: ["Most of a file's swaps are over 1,000bp from their reported values, or fit only with the sign reversed", "Check the units of notional and value, and whose side and value the file gives"]
  rates_as_fractions: ["Files too small to judge alone have fixed rates all under 0.1, and no reported value bears that out", Give rates in percent]
  implausible_exchange_rate: [An exchange rate is out of its band or upside down, "Give units of each currency for one euro, as the ECB does"]
  implausible_curve: [A curve is out of its band or far from its fixings, "Give rates in percent, under the index's own name"]
  implausible_fixings: [Fixings are out of their band or leap, Give rates in percent and price indices as levels on one base]
  implausible_bonds: [A held bond's coupon or quote is out of its band, Give coupons and yields in percent and prices for 100 nominal]
  fixings_stop_early: [Fixings end before the last one that is due, Add them up to the date named]
# These make a fund's verdict unknown unless it is short.
unknown: [leverage_but_no_trades, leverage_but_no_derivatives, borrowing_without_repos, collateral_below_borrowing,
  cash_above_fund_size, mmf_above_fund_size, bonds_above_fund_size, most_values_contradict, loan_pool_missing,
  derivatives_without_emir, impossible_dates, securities_posted_unusable]
warn:
  invalid_fund_lei invalid_counterparty_lei invalid_isin: The check digits fail
  no_reported_value stale_valuation settled_to_market: A swap has no reported value, one over 7 days old, or one day's change
  may_be_fraction: A haircut, a held bond's coupon, or a fixed rate with no reported value to go by, is under 0.1 and is taken as percent
  unknown_feeder_status: The status is not understood, and the fund is taken to be no feeder
  embedded_option: A swap is reported with an option, and is priced without it
  extrapolated_curve: Over 10% of a fund's rate risk on swaps lies past the end of a curve
  unpaired_reports: The other side reports a like trade under another id, and both count
  id_shared_by_parties: Trades with different parties have one id, and both count
  both_signs: A repo's collateral has both signs, and the smaller part is taken to go the other way
  value_far_from_model value_has_opposite_sign: The value misses the model's by over 25bp, or fits only with its sign reversed
  sides_disagree: The two sides differ on terms, by 25bp of value or by 5% of collateral
  conflicting_reports margin_report_differs: Two reports of one thing differ
  repeated_line: A report has the same collateral twice, and it counts once
  matured_before_start terminated_before_start reported_after_date: A date may hide a live trade
  unreadable_reporting_time unreadable_filing_time: The record loses to any other, though it may be the latest
  notional_schedule_incomplete: A schedule lacks steps, and its last step is taken to hold
  fra_settled: An FRA's period has begun, so it has no value or risk
  side_contradicts_legs side_contradicts_sign: Two fields give different directions
  bond_assumed_at_par zero_collateral cash_with_isin: Collateral has no reference data, no value, or two descriptions
  no_filing: The fund is only listed, with no AIFMD data, so its shortfall is unknown
  nav_unreported cash_unreported mmf_unreported bonds_unreported: The filing lacks that amount
  nav_zero nav_negative cash_negative mmf_negative bonds_negative: The amount is not positive
  securities_posted_unusable repo_borrowing_unusable: The amount is unreadable or negative, and is not used
  portfolio_not_named: A portfolio code is filler such as NOTAVAILABLE, so the trade nets by counterparty
  initial_margin_unusable: Initial margin is reported with no readable amount, currency or exchange rate, and is not used
  cash_above_fund_size mmf_above_fund_size bonds_above_fund_size: Cash and MMFs are over 1.25 times AuM, or twice the fund's size if it has none; or bonds are over twice AuM
  old_aifmd_period only_later_periods: The latest filing is over 185 days old, or none stands on the date
  last_filing sub_funds_added: The filing is marked as the fund's last, or is added to others under its LEI
  sub_fund_behind: Another national code under the LEI has only an earlier period, and is not added
  loan_pool_missing: Loans of securities list no collateral, and their pool with that party is absent or under 80% of their net value
  other_sovereign_codes: Sovereign bonds are filed under codes that are not counted
  feeder_fund fund_record_rejected: The fund is a feeder, or a filing of it is unusable
  unmatched_portfolio: A portfolio in the holdings has no fund's LEI or share class
  portfolio_not_used: A fund's portfolio is dated later, cannot be scaled, or adds up to over 105% of its NAV
  portfolios_differ: Two portfolios of one fund and day differ by over 2% in their bonds, and one is used
  old_holdings holdings_miss_nav: The portfolio is over 7 days old, or its lines miss its NAV by over 1%
  holdings_rejected: Lines of the portfolio cannot be used, and a bond among them is not free
  holdings_far_from_filing: Government bonds by ISIN differ from AIFMD's by over 20%, and by 2% of NAV
  identical_lots: Two lines of a portfolio are alike, and both count
  derivatives_in_holdings: The portfolio lists derivative contracts, which are counted and left to EMIR
  derivatives_without_emir: Likewise, and EMIR has none of the fund's
  repo_borrowing_differs: AIFMD and SFTR differ twofold, and by 5% of NAV
  borrowing_without_repos: Likewise, and it is SFTR that is short even with its rejected repos
  pledged_more_than_held collateral_below_borrowing: Collateral exceeds the bonds filed, or is under 80% of borrowing
  leverage_but_no_trades: AuM is over 1.2 times NAV, or there is borrowing, and no live trade has the fund's LEI
  leverage_but_no_derivatives: AuM exceeds NAV and borrowing by over 20% of NAV, and rates derivatives are under 1% of that
  most_values_contradict: Most of a fund's swaps, and three or more, are over 1,000bp from their values or fit only with the sign reversed
  derived_curve derived_fixings modelled_curve: Market data is worked out from other series
  earlier_curves no_curve_on_date no_prices_on_date old_exchange_rate: Market data is of another day, or absent
  implausible_but_unused: Market data that the run does not need is out of its band
  file_of_another_day trades_of_another_day: A file is left out as of another day, or as_of_date asks for one
  records_of_no_fund: Rejected records name no party that can be read
  unused_column: A header nearly matches an optional column, and is not used
  no_filing_stands: A fund has only later or withdrawn filings, and is left out with its trades
  date_may_be_early: A date has a time that may be the next midnight in a zone that was lost
  encoding_assumed: A text file is not Unicode, and is read as Windows-1252
  hidden_sheet skipped_file: A sheet or a sidecar file is passed over
  past_bond_peak: A shock passes the peak of the duration/convexity formula
  foreign_bond_proxy: A fund's bonds are mostly taken to be the sector's collateral, which is in another currency
  no_collateral_to_go_by no_initial_margin: The data that an assumption rests on is absent
  no_principal: Borrowing on a pool gives no principal, so under tighter repo terms the fund is unknown unless it is short
  path_has_no_second_round: Fire sales follow only an instant shock
  not_settling scenario_moves_nothing: Fire sales do not settle, or a scenario or the second round moves a currency that is not held
  similar_pairs_capped unidentified_counterparties: The monitoring tables leave pairs out, or merge parties
  numbering_gap: Files' numbers have a gap, and may be names and not parts
  empty_file: A file has a header and no records, and is of holdings or beside one that has some
  buyer_taken_as_long: A total return swap filed as credit gives only a side, and the buyer is taken to receive the return
  assets_in_base_currency: A scenario moves a fund's currency hedges, and not the assets that they hedge
