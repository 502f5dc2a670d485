"""Recognising each kind of trade."""
