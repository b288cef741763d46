vector_kernels += files(
  'thickness_paint.pyx',
  'thickness_ridge.pyx',
)
