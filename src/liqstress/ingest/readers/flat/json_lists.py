"""A JSON list of objects, as a table whose headers are their keys."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.batches import raw_batch
from liqstress.ingest.readers.flat.delimited import BLOCK_BYTES
from liqstress.ingest.readers.flat.encoding import decode, marked_encoding
from liqstress.ingest.readers.flat.files import InputFile
from liqstress.ingest.readers.flat.layout import Doubt, Layout, ReadOptions
from liqstress.ingest.readers.flat.workbooks import cell_text


@dataclass(frozen=True)
class JsonList:
    file: InputFile
    options: ReadOptions
    headers: tuple[str, ...]
    titles: tuple[tuple[str, ...], ...] = ()
    doubts: tuple[Doubt, ...] = ()

    def batches(self, layout: Layout, positions: Mapping[str, int]) -> Iterator[pa.Table]:
        objects = _objects(self.file, self.options)
        numeric = {positions.get(field.name) for field in layout.fields if field.kind == "number"}
        columns = {}
        for at in positions.values():
            cells = (each.get(self.headers[at]) for each in objects)
            columns[at] = pa.array(["" if cell is None else cell_text(cell, at in numeric) for cell in cells])
        yield raw_batch(layout, positions, columns, range(1, len(objects) + 1))


def is_json(file: InputFile) -> bool:
    with file.open() as stream:
        head = stream.read(4096)
    return bool(re.match(r'\ufeff?\s*(\[\s*[{\]]|\{\s*")', head.decode(marked_encoding(head) or "utf-8", "replace")))


def plan_json(file: InputFile, options: ReadOptions) -> JsonList:
    return JsonList(file, options, tuple(dict.fromkeys(key for each in _objects(file, options) for key in each)))


def _objects(file: InputFile, options: ReadOptions) -> list[dict[str, Any]]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            raise ValueError("an object has one key twice")
        return found

    file.read_whole()  # enforces the size limit
    with file.open() as stream:
        text = "".join(decode(stream, file.name, options.encoding, options.setting, BLOCK_BYTES))
    try:
        content = json.loads(text, object_pairs_hook=without_repeats)
        json.dumps(content, ensure_ascii=False).encode()  # An escape can spell half a character.
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file.name} is cut off or is not valid JSON ({error}). Fetch it again.") from error
    if not (content and isinstance(content, list) and all(isinstance(each, dict) for each in content)):
        raise InputError(
            f"{file.name} is not recognised. JSON must be a list with an object for each record. "
            "If it is only a note, remove it."
        )
    return content
