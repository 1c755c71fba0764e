"""Goods and orders: what may be asked for, which container answers, and what comes first."""
