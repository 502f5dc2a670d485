"""Tabular files as people really save them, read into typed cells."""
