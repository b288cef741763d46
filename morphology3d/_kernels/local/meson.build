vector_kernels += files(
  'chords.pyx',
  'distance_ball.pyx',
  'lines.pyx',
  'propagate.pyx',
  'weighted.pyx',
)
