"""From delivered files to the clean tables."""
