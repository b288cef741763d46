vector_kernels += files(
  'chamfer.pyx',
  'distance_nearest.pyx',
  'distance_spread.pyx',
  'distance_sweep.pyx',
  'nearest_window.pyx',
)
