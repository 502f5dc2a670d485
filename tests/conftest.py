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
    from liqstress.engine.session import spark_session

    with spark_session() as session:
        yield session


@pytest.fixture(scope="session")
def demo_lake(spark, tmp_path_factory):
    """The folder of one `liqstress demo`: data/, lake/ and the CSVs. Tests share it, so copy it before writing."""
    from liqstress.cli import main
    from liqstress.cli.logs import log

    folder = tmp_path_factory.mktemp("demo")
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(log, "handlers", [])
        main(["demo", "--out", str(folder)])
    assert stop.value.code == 0
    return folder
