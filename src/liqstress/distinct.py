"""Columns as codes into their distinct values, so that text is hashed and compared as seldom as it can be."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

_Ints = NDArray[np.int64]


def encode(values: Any) -> tuple[_Ints, list[Any]]:
    """Codes into the distinct values, of which the last is always None."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        if values.null_count == len(values):
            return np.full(len(values), -1), [None]
        encoded = pc.dictionary_encode(values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values)
        return encoded.indices.fill_null(-1).to_numpy(), [*_as_list(encoded.dictionary), None]
    if isinstance(values, np.ndarray) and values.dtype == object and values.ndim == 1:
        codes, objects = _by_address(values)
        merged, distinct = pd.factorize(objects)
        return merged[codes], [*distinct.tolist(), None]
    codes, distinct = pd.factorize(values)
    return codes, [*distinct.tolist(), None]


def shared_texts(cells: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """With one object for each distinct text, which is then hashed once."""
    codes, distinct = encode(cells)
    return np.array(distinct, object)[codes]


def _by_address(values: np.ndarray) -> tuple[_Ints, np.ndarray]:
    """Codes into the objects, in order. Cells share a few, which are found far sooner by address than by value."""
    addresses = np.frombuffer(values.tobytes(), np.intp)
    if (addresses == addresses[:1]).all():
        return np.zeros(len(values), np.int64), values[:1]
    codes, distinct = pd.factorize(addresses)
    example = np.zeros(len(distinct), np.intp)
    example[codes] = np.arange(len(codes))
    return codes, values[example]


def _as_list(values: pa.Array) -> list[Any]:
    """Text is ten times as quick by way of NumPy."""
    return list(values.to_numpy(zero_copy_only=False) if values.type == pa.string() else values.to_pylist())


def grouped(rows: pa.Table, keys: Sequence[str]) -> tuple[_Ints, pa.Table]:
    """Each row's group, and the groups' keys in order. A missing key is a value like any other, and comes last."""
    ids = np.zeros(len(rows), np.int64)
    for key in keys:
        coded = rows[key].combine_chunks().dictionary_encode(null_encoding="encode")
        ranks = np.argsort(pc.sort_indices(coded.dictionary).to_numpy())
        if ids.max(initial=0) > 2**31:
            ids = np.unique(ids, return_inverse=True)[1]
        ids = ids * len(ranks) + ranks[coded.indices.to_numpy()]
    _, first, ids = np.unique(ids, return_index=True, return_inverse=True)
    return ids, rows.select(keys).take(first)
