"""From the clean tables to the result tables."""
