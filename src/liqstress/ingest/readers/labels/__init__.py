"""Recognise the index that a free-text label names."""
