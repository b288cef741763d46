"""Rank filters: a file for each kernel, with its price, and `choice.py` to pick among them."""
