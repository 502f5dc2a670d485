import os
import subprocess
import sys

import pytest

from tests.support.case import DATE, write_case


@pytest.mark.parametrize(
    ("source", "cause", "command"),
    [
        ("__version__ = '3.3.4'", "PySpark 3.3.4", ["run", "--date", DATE, "--data", "data", "--lake", "lake"]),
        ("__version__ = '5.0.0'", "PySpark 5.0.0", ["jars"]),
        ("import absent", "cannot import PySpark", ["check", "--date", DATE, "--data", "data"]),
    ],
)
def test_another_pyspark_or_none_is_refused_before_any_work(tmp_path, source, cause, command):
    (tmp_path / "pyspark.py").write_text(source)
    write_case(tmp_path / "data")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    command = [sys.executable, "-m", "liqstress", *map(str, command)]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 1 and cause in done.stderr and "Traceback" not in done.stderr
    assert not (tmp_path / "lake").exists()
