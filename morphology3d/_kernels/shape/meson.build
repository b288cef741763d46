vector_kernels += files(
  'covering.pyx',
  'thinning.pyx',
)
scalar_kernels += files(
  'branches.pyx',
  'polytope.pyx',
  'sheets.pyx',
)
