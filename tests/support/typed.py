from liqstress.ingest.readers.flat.cells import evidence, parse_cells, settle


def read_typed(table, options):
    """Raw and typed batches, with spellings settled over the whole table as the pipeline settles them."""
    found = (evidence(batch, table.layout) for batch in table.batches())
    spellings = settle(found, table.name, table.layout, options, table.fixed, table.separator)
    for batch in table.batches():
        yield batch, parse_cells(batch, table.layout, spellings)
