"""The layout of the Delta lake, its run register, and reading it with no JVM."""
