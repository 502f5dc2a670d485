from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "reference").is_dir():
        pytest.skip("the reference material is not beside the project")
    return folder


@pytest.fixture(scope="session")
def spark():
    from liqstress.pipeline.session import spark_session

    with spark_session() as session:
        yield session
