"""Funds, bonds, entities and market data."""
