import logging
import unicodedata

import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from liqstress.api.explanation import Explanation
from liqstress.errors import printable, unknown

NAME, SHOWN = "Alder\x1b[2J\u202e\x9b", r"Alder\x1b[2J\u202e\x9b"


@given(st.text(st.characters(categories=["Cc", "Cf", "Cs", "Zl", "Zp", "L"])))
def test_nothing_that_steers_a_terminal_is_left(text):
    for char in (shown := printable(text)):
        assert unicodedata.category(char) not in ("Cc", "Cs", "Zl", "Zp")
        assert unicodedata.bidirectional(char) not in ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")
    assert printable(shown) == shown


def test_ordinary_names_are_unchanged():
    assert printable("Société Générale 4¼% صندوق") == "Société Générale 4¼% صندوق"


def test_errors_and_the_log_show_names_as_text(caplog):
    assert SHOWN in str(unknown("fund", "x", [NAME]))
    logging.getLogger("liqstress").warning("100%% of %s", NAME)
    assert caplog.messages == [f"100% of {SHOWN}"]


def test_an_explanation_shows_names_as_text():
    table = pd.DataFrame({"name": [NAME, None], "call": [1.0, 2.0]})
    explanation = Explanation(f"{NAME}\n", 0.0, NAME, table, table, table, table, table.iloc[:0])
    assert repr(explanation).startswith(rf"{SHOWN}\n: shortfall 0, verdict unknown. Data warnings: {SHOWN}.")
    assert explanation.netting_sets.to_dict("list") == {"name": [SHOWN, None], "call": [1.0, 2.0]}
