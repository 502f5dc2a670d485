import pytest

import liqstress


@pytest.fixture(scope="session")
def lake(demo_lake):
    return liqstress.open_lake(demo_lake / "lake")


@pytest.fixture(scope="session")
def demo_book(lake):
    return lake.book()
