"""The commands that need no lake."""

import shutil
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from liqstress.cli.options import ConfigFile, app


@app.command()
def sample(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    scale: Annotated[float, typer.Option(help="1 is 366 funds and about 9,400 swaps.")] = 1,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same files.")] = 0,
    format: Annotated[Literal["csv", "xml"], typer.Option(help="Flat files, or the regulators' XML.")] = "csv",
) -> None:
    """Write the input files of a synthetic sector."""
    from liqstress.locations import local_path
    from liqstress.sample.flat_files import write_flat
    from liqstress.sample.sector import SAMPLE_DATE, generate
    from liqstress.sample.xml_files import write_xml

    folder = local_path(folder)
    sector = generate(scale, seed)
    (write_xml if format == "xml" else write_flat)(sector, folder)
    print(f"Wrote {sector.funds.num_rows:,} synthetic funds to {folder}. Run them with --date {SAMPLE_DATE}.")


@app.command()
def labels(
    file: Annotated[str, typer.Argument(help="A table with `label` and, optionally, `currency`.")],
    config: ConfigFile = None,
) -> None:
    """Match free-text index labels, and print them back as CSV."""
    from liqstress.config import load_config
    from liqstress.ingest.readers.labels.files import match_file
    from liqstress.report.export import write_csv

    matched = match_file(file, load_config(config).labels.matcher())
    write_csv([matched], matched.schema, sys.stdout.buffer)


@app.command()
def jars(
    to: Annotated[Path | None, typer.Option(metavar="DIR", help="Copy them here, to carry behind a firewall.")] = None,
    config: ConfigFile = None,
) -> None:
    """Fetch the Delta Lake jars if need be, and print their paths."""
    from liqstress.config import load_config
    from liqstress.engine.jars import delta_jars
    from liqstress.report.export import prepare_folder

    spark = load_config(config).spark
    found = delta_jars(spark.jars_dir, spark.repository, spark.conf.get("spark.jars.ivySettings"))
    if not found:
        print("Spark already has Delta Lake in its own jars folder.", file=sys.stderr)
    for jar in found:
        print(jar if to is None or to.resolve() == jar.parent.resolve() else shutil.copy(jar, prepare_folder(to)))


@app.command()
def scenarios() -> None:
    """List the built-in scenarios and their sources."""
    from liqstress.report.terminal import print_scenarios
    from liqstress.scenarios.library import built_in_scenarios

    print_scenarios(list(built_in_scenarios().values()))
