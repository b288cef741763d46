"""For editors and type checkers: the names that each mirror forwards to its peer."""
