description: A 150bp rise while lenders and money market funds pull back. Invented for illustration.
shock_bp: 150
haircut_rise_pct: 3
repo_not_rolled_pct: 25
repo_horizon_days: 10
mmf_haircut_pct: 0.5
mmf_gated_pct: 50
initial_margin_rise_pct: 30
recapitalisation_pct: 5
