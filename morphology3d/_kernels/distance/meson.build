vector_kernels += files(
  'chamfer.pyx',
  'feature_transform.pyx',
  'distance_spread.pyx',
  'distance_sweep.pyx',
  'nearest_window.pyx',
)
