"""Parts as the engine's rows. A cell holds a part's content, or says where on a shelf it is.

A shelf is a folder that the driver and every worker see, as they do on one machine. The engine copies a cell several
times at each step, which costs more than writing the content once.
"""

import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from liqstress.errors import SetupError
from liqstress.pipeline.packing import QUICK, SMALL, pack, unpack

CELLS = pa.schema(
    {
        "name": pa.string(),
        "number": pa.int32(),
        "content": pa.binary(),
        "file": pa.string(),
        "start": pa.int64(),
        "size": pa.int64(),
    }
)
_MOST_CELL_BYTES = 64 * 2**20  # Spark Connect refuses a message of twice this.


class Part(NamedTuple):
    """Some rows of the table `name`. What `number` means is for whoever reads them next."""

    name: str
    content: pa.Table | bytes
    number: int = 0

    @property
    def rows(self) -> pa.Table:
        return self.content if isinstance(self.content, pa.Table) else unpack(self.content)

    def packed(self, codec: str) -> Iterator["Part"]:
        if not isinstance(rows := self.content, pa.Table):
            yield self
        elif rows.nbytes > _MOST_CELL_BYTES and (half := rows.num_rows // 2):
            for some in (rows[:half], rows[half:]):
                yield from self._replace(content=some).packed(codec)
        else:
            yield self._replace(content=pack(rows, codec))


class Cell(NamedTuple):
    name: str
    number: int
    content: bytes | None
    file: str | None
    start: int
    size: int

    @property
    def part(self) -> Part:
        if self.file is None:
            return Part(self.name, bytes(self.content or b""), self.number)
        with Path(self.file).open("rb") as file:
            file.seek(self.start)
            return Part(self.name, file.read(self.size), self.number)


def as_cells(parts: Iterable[Part], shelf: Path | None) -> Iterator[Cell]:
    """Each attempt at a task has a file of its own, so one that is run again spoils nothing."""
    file, start = shelf and shelf / uuid.uuid4().hex, 0
    for name, content, number in (each for part in parts for each in part.packed(QUICK if file else SMALL)):
        if file is None:
            yield Cell(name, number, content, None, 0, len(content))
            continue
        try:
            with file.open("ab") as stream:
                stream.write(content)
        except OSError as error:
            remedy = "Make room, or name another disk in TMPDIR or, on Apache Spark, in SPARK_LOCAL_DIRS."
            raise SetupError(f"Cannot keep working files in {shelf}: {error.strerror}. {remedy}") from None
        yield Cell(name, number, None, str(file), start, len(content))
        start += len(content)
