"""Readers of regulatory XML: EMIR, SFTR and AIFMD."""
