"""Curves, fixings, exchange rates and index conventions."""
