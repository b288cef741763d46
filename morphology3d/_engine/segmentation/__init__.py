"""From markers to objects, and their measures."""
