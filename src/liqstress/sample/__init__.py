"""A seeded synthetic fund sector, and its input files."""
