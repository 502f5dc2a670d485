"""Liquidity stress tests of funds from EMIR, SFTR and AIFMD data."""
