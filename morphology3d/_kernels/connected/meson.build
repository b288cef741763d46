vector_kernels += files(
  'components.pyx',
  'reconstruct.pyx',
)
scalar_kernels += files('max_tree.pyx')
