vector_kernels += files(
  'chords.pyx',
  'distance_ball.pyx',
  'lines.pyx',
  'propagate.pyx',
  'rank.pyx',
  'weighted.pyx',
)
scalar_kernels += files('voting.pyx')
