"""What every family needs: checks, types, memory layout, ordering, threads and progress."""
