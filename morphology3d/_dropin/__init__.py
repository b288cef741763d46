"""Stand in for the peers: their table, forwarding, `accelerate`, and our own old import paths."""
