"""Deciding what becomes of each record, and keeping account."""
