scalar_kernels += files('crowding.pyx')
vector_kernels += files(
  'bitstrings.pyx',
  'components.pyx',
  'reconstruct.pyx',
  'tally.pyx',
)
scalar_kernels += files('max_tree.pyx')
