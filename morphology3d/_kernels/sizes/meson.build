vector_kernels += files(
  'local_thickness_paint.pyx',
  'local_thickness_ridge.pyx',
)
