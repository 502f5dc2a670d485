"""From delivered files to typed records, with no Spark."""
