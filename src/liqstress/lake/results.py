"""The columns of the result tables. Each also has `as_of_date` and `run_id`."""

from liqstress.lake.schemas import FILES, columns

_SCENARIO = columns("text: scenario", "number: shock_bp")
_WATERFALL = columns(
    "number: nav swap_pnl bond_pnl nav_stressed margin_call collateral_call liquidity_demand",
    "number: cash mmf unpledged_bonds cash_used mmf_redeemed bonds_sold shortfall_cash shortfall_cash_mmf shortfall",
    "number: liquidity_demand_full_reval shortfall_full_reval",
    "number: initial_margin_call repo_repaid bonds_released recapitalisation mmf_loss mmf_gated pnl_aggregated",
)
_FUND = columns("text: fund_lei fund_name manager_lei domicile")
_GAPS = columns("count: unpriced_trades", "text: data_warnings")
_ROUND = columns(_SCENARIO, "text: currency", "count: round")
_RECORD = columns("text: dataset record_id fund_lei file", "count: row")

RESULT_TABLES = {
    "fund_shortfalls": columns(
        _FUND,
        _SCENARIO,
        "text: currency",
        _WATERFALL,
        "flag: past_bond_peak",
        "count: unpriced_trades",
        "number: unpriced_notional",
        "text: data_warnings",
    ),
    "counterparty_calls": columns(
        "text: fund_lei counterparty_lei counterparty_name counterparty_country",
        _SCENARIO,
        "text: currency",
        "number: margin_call collateral_call initial_margin_call repo_repaid",
    ),
    "swap_values": columns(
        "text: fund_lei trade_id counterparty_lei index currency",
        _SCENARIO,
        "number: notional value value_stressed dv01 reported_value gap_bp convention_change",
    ),
    "currency_pnl": columns(
        "text: fund_lei risk_currency", _SCENARIO, "text: currency", "number: swap_pnl bond_pnl pnl"
    ),
    "bond_risk": columns(
        "text: isin name currency",
        "date: maturity_date",
        "flag: index_linked assumed_par",
        "number: yield_pct modified_duration convexity peak_shock_bp",
        "text: source note reporting_currency",
        "number: pledged_value",
    ),
    "sector_summary": columns(
        _SCENARIO,
        "text: currency",
        "count: funds funds_short_cash funds_short_cash_mmf funds_short funds_short_full_reval funds_nav_negative",
        _WATERFALL,
        "count: bonds_past_peak funds_with_warnings unpriced_trades",
        "number: priced_notional unpriced_notional priced_share",
    ),
    "reverse_stress": columns(
        _FUND,
        "text: direction bond_model currency",
        "number: nav cash_bp cash_mmf_bp liquid_assets_bp nav_bp",
        "flag: meets_yield_buffer is_feeder",
        _GAPS,
    ),
    "sector_reverse_stress": columns("text: direction bond_model measure share_of", "number: share breaking_bp"),
    "scenario_reverse_stress": columns(
        _FUND,
        "text: scenario bond_model",
        "number: cash_multiple cash_mmf_multiple liquid_assets_multiple nav_multiple largest_multiple",
        _GAPS,
    ),
    "second_round": columns(
        _ROUND,
        "number: assumed_impact_bp_per_billion extra_shock_bp liquidity_demand bonds_sold new_sales shortfall",
        "count: funds_short funds_newly_short",
        "number: amplification",
        "flag: settled",
    ),
    "second_round_sales": columns(_ROUND, "text: isin", "number: bonds_sold new_sales days_of_volume share_of_issue"),
    "second_round_funds": columns(
        "text: fund_lei fund_name",
        _SCENARIO,
        "text: currency",
        "count: first_round_short",
        "number: first_round_demand liquidity_demand bonds_sold shortfall",
    ),
    "network_edges": columns(
        "text: market level holder_lei manager_lei counterparty_lei currency", "number: exposure share_of_holder"
    ),
    "network_nodes": columns(
        "text: market level lei kind name country currency",
        "count: degree",
        "number: exposure share_of_market pagerank",
    ),
    "concentration": columns(
        "text: market level fund_lei manager_lei currency",
        "count: counterparties",
        "number: exposure hhi top_five_share",
    ),
    "dealer_calls": columns(
        "text: counterparty_lei counterparty_name counterparty_country",
        _SCENARIO,
        "text: currency",
        "count: funds_called funds_short",
        "number: margin_call collateral_call total_call call_on_funds_short call_on_funds_short_cash_mmf unmet_call",
    ),
    "collateral_similarity": columns("text: fund_lei other_fund_lei", "number: similarity"),
    "collateral_clusters": columns(
        "text: fund_lei fund_name manager_lei",
        "count: cluster cluster_size similar_funds pairs_kept",
        "text: currency",
        "number: pledged_value",
    ),
    "isin_footprint": columns(
        "text: isin name",
        "date: maturity_date",
        "flag: index_linked",
        "count: funds",
        "text: currency",
        "number: pledged_value value_in_issue share_of_issue share_of_pledged",
    ),
    "sector_profile": columns(
        "text: level fund_lei manager_lei domicile currency",
        "count: funds",
        "number: nav aum repo_borrowing swap_notional repo_leverage derivative_leverage",
        "number: cash mmf unpledged_bonds pledged_bonds",
    ),
    "notional_profile": columns(
        "text: index maturity_band",
        "number: from_years",
        "count: swaps",
        "text: currency",
        "number: notional receive_fixed_notional",
    ),
    "fund_changes": columns(
        _FUND,
        _SCENARIO,
        "date: previous_date",
        "text: previous_run_id change main_cause currency",
        "number: previous_shortfall shortfall previous_headroom headroom headroom_change",
        "number: from_margin_calls from_collateral_calls from_cash from_mmf from_bonds from_funding_terms",
        "number: nav_change previous_nav_bp nav_bp",
        "count: unpriced_trades_change",
    ),
    "valuation_fit": columns(
        "text: level fund_lei index currency",
        "count: swaps swaps_with_value",
        "number: share_within_25bp mean_gap_bp mean_absolute_gap_bp model_value reported_value r_squared",
    ),
    "rejected_records": columns(_RECORD, "text: reason detail", "number: notional", "text: currency record"),
    "repairs": columns(_RECORD, "text: field reported used rule"),
    "data_warnings": columns(_RECORD, "text: warning detail"),
    "data_quality": FILES,
}
