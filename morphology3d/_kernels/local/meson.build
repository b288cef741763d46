vector_kernels += files(
  'chords.pyx',
  'distance_ball.pyx',
  'lines.pyx',
  'propagate.pyx',
  'rank.pyx',
  'voting.pyx',
  'weighted.pyx',
)
