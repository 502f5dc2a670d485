"""Spark Connect has no context, RDDs or JVM handles, so the source must not reach for them."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
CLASSIC_ONLY = {"sparkContext", "rdd", "_jvm", "_jdf", "_jsc", "_jsparkSession", "_sc"}


def classic_uses(source):
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and node.attr in CLASSIC_ONLY:
            found.append(node.attr)
        elif isinstance(node, ast.Constant) and node.value in CLASSIC_ONLY:
            found.append(node.value)
        elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith("pyspark.sql.classic"):
            found.append(node.module)
    return found


@pytest.mark.parametrize(
    "line", ["frame.rdd.map(f)", "getattr(spark, '_jvm')", "from pyspark.sql.classic.dataframe import DataFrame"]
)
def test_the_scan_sees_a_classic_use(line):
    assert classic_uses(line)


def test_no_source_file_needs_classic_spark():
    files = [*ROOT.glob("src/**/*.py"), *ROOT.glob("jobs/*.py")]
    assert ROOT / "src/liqstress/pipeline/run.py" in files
    assert {str(file): uses for file in files if (uses := classic_uses(file.read_text("utf-8")))} == {}
