import pytest

from tests.fixtures.lakes import copy_of_v1


@pytest.fixture
def lake(tmp_path):
    return copy_of_v1(tmp_path)
