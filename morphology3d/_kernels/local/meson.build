vector_kernels += files(
  'chords.pyx',
  'distance_ball.pyx',
  'lines.pyx',
  'surface_propagation.pyx',
  'rank.pyx',
  'label_majority.pyx',
  'nonflat.pyx',
)
