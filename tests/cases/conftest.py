from pathlib import Path

import pytest

NOT_YET = set(Path(__file__).with_name("expected_failures.txt").read_text().split())


def pytest_collection_modifyitems(items):
    """Strictly, so that a case which comes right must leave the list, and then cannot slip back."""
    for item in items:
        if item.name.removeprefix("test_case[").removesuffix("]") in NOT_YET:
            item.add_marker(pytest.mark.xfail(strict=True, reason="the product does not do this yet"))
