# liqstress stress --lake lake/ --config conf/second-round.yaml
shocks: [100, 300]
scenarios: [gilt-crisis-2022, irrbb-2024, scenarios/funding-squeeze.yaml]
bond_model: full
rate_floor: eu-2024
second_round:
  impact_bp_per_billion: 1.7  # An assumption, not an estimate.
