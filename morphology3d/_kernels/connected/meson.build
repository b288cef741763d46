vector_kernels += files(
  'components.pyx',
  'reconstruct.pyx',
)
