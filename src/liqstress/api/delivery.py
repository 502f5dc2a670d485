"""Turns `run(data={...})` into settings for the inputs, and the frames that those name."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from liqstress.config import Config
from liqstress.errors import InputError, unknown
from liqstress.ingest.readers.sources import DATASETS, InputSettings


def is_spark_frame(item: Any) -> bool:
    return type(item).__name__ == "DataFrame" and not isinstance(item, pd.DataFrame) and hasattr(item, "sparkSession")


def with_frames(config: Config, data: Mapping[str, Any]) -> tuple[Config, dict[str, Any]]:
    """A frame is named like a catalog table. A dataset's settings, such as `columns`, apply to what takes its place."""
    inputs, frames = {}, {}
    for dataset, given in data.items():
        if dataset not in DATASETS:
            raise InputError(f"data: {unknown('dataset', dataset, DATASETS)}")
        configured = (each.model_copy(update={"path": None, "table": None}) for each in getattr(config.inputs, dataset))
        (settings, *others), places = list(configured) or [InputSettings()], []
        if any(other != settings for other in others):
            raise InputError(f"inputs.{dataset} has several sets of settings. Keep the one that fits data[{dataset}].")
        for at, item in enumerate(items := given if isinstance(given, list | tuple) else [given]):
            name = f"data[{dataset}]" + f"[{at}]" * (len(items) > 1)
            if isinstance(item, str | os.PathLike):
                places.append(settings.model_copy(update={"path": os.fspath(item)}))
            elif isinstance(item, pd.DataFrame) or is_spark_frame(item):
                frames[name] = item
                places.append(settings.model_copy(update={"table": name}))
            else:
                raise InputError(f"{name} is a {type(item).__name__}. Give a pandas or Spark DataFrame, or a path.")
        inputs[dataset] = tuple(places)
    if "aifmd" not in data and config.funds.leis and not any(each.path or each.table for each in config.inputs.aifmd):
        inputs["aifmd"] = ()
    return config.model_copy(update={"inputs": config.inputs.model_copy(update=inputs)}), frames
