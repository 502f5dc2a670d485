"""A table as one compressed cell."""

import struct

import pyarrow as pa

SMALL, QUICK = _CODECS = "zstd", "lz4_raw"
_HEAD, _SCHEMA = struct.Struct("<QB"), b"schema"  # The plain size, and the codec.


def pack(rows: pa.Table, codec: str = SMALL) -> bytes:
    """Most of a layout's columns are empty in any one file, and would still cost four bytes a cell."""
    columns = [pa.nulls(len(rows)) if cells.null_count == len(rows) else cells for cells in rows.columns]
    filled = pa.table(columns, rows.column_names, metadata={_SCHEMA: rows.schema.serialize().to_pybytes()})
    _write(filled, counted := pa.MockOutputStream())
    _write(filled, pa.FixedSizeBufferWriter(plain := pa.allocate_buffer(counted.size())))
    # Arrow would compress each of hundreds of small buffers by itself, which takes twice as long.
    return b"".join([_HEAD.pack(plain.size, _CODECS.index(codec)), pa.compress(plain, codec)])


def unpack(cell: bytes) -> pa.Table:
    size, codec = _HEAD.unpack_from(cell)
    plain = pa.decompress(memoryview(cell)[_HEAD.size :], size, _CODECS[codec])
    filled = pa.ipc.open_stream(plain).read_all()
    schema = pa.ipc.read_schema(pa.py_buffer(filled.schema.metadata[_SCHEMA]))
    empty = {kind: pa.nulls(len(filled), kind) for kind in set(schema.types)}
    columns = zip(filled.columns, schema.types, strict=True)
    return pa.table([empty[kind] if cells.type == pa.null() else cells for cells, kind in columns], schema=schema)


def _write(rows: pa.Table, sink: pa.NativeFile) -> None:
    with pa.ipc.new_stream(sink, rows.schema) as stream:
        stream.write_table(rows)
