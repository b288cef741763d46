"""Operators that follow paths through the whole image."""
