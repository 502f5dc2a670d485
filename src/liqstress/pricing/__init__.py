"""Swaps and bonds on arrays."""
