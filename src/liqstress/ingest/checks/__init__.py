"""Checks on a delivery as a whole."""
