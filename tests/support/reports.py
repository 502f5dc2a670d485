"""A faultless report of each product other than a swap, by a fund that buys it."""

from tests.support import records

_ANY = {name: cell for name, cell in records.SWAP.items() if "leg" not in name and name != "value_of_contract"}
_ANY |= {"counterparty_side": "B", "notional": "10000000"}
FORWARD = _ANY | {"asset_class": "CU", "contract_type": "FW", "notional": "8000000", "maturity_date": "2024-06-15"}
FORWARD |= {"notional_currency_2": "USD", "notional_amount_of_leg_2": "12600000"}
CROSS_CURRENCY = FORWARD | {
    "asset_class": "IR",
    "contract_type": "SW",
    "counterparty_side": None,
    "direction_of_leg_1": "TAKE",
    "direction_of_leg_2": "MAKE",
    "maturity_date": "2031-12-13",
    "notional_amount_of_leg_2": "11000000",
    "fixed_rate_of_leg_1": "3.5",
    "fixed_rate_day_count_leg_1": "A001",
    "fixed_rate_payment_frequency_leg_1_time_period": "6M",
    "floating_rate_of_leg_2": "SOFR",
    "floating_rate_day_count_leg_2": "A004",
    "floating_rate_payment_frequency_leg_2_time_period": "3M",
}
SWAPTION = _ANY | {"contract_type": "ST", "option_type": "PUTO", "strike_price": "4", "floating_rate_of_leg_2": "SONIA"}
SWAPTION |= {"maturity_date": "2025-06-17", "maturity_date_of_the_underlying": "2035-06-17"}
CAP = _ANY | {"contract_type": "OP", "option_type": "CALL", "strike_price": "2.5", "floating_rate_of_leg_1": "SONIA"}
CAP |= {"effective_date": "2023-03-17", "maturity_date": "2028-03-17"}
FUTURE = _ANY | {"contract_type": "FU", "underlying_identification": "Long Gilt", "maturity_date": "2024-06-17"}
RETURN_SWAP = _ANY | {"asset_class": "CR", "underlying_identification": records.GILT, "maturity_date": "2024-06-17"}
RETURN_SWAP |= {"counterparty_side": None, "direction_of_leg_2": "MAKE", "floating_rate_of_leg_2": "SONIA"}
EVERY = (FORWARD, CROSS_CURRENCY, SWAPTION, CAP, FUTURE, FUTURE | {"underlying_identification": "SO3"}, RETURN_SWAP)
