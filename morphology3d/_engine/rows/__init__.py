"""What the chords and lines kernels are to do: their programs, tiles and keys."""
