vector_kernels += files(
  'covering.pyx',
  'isthmus.pyx',
  'patterns.pyx',
  'thinning.pyx',
)
scalar_kernels += files(
  'branches.pyx',
  'facets.pyx',
  'polytope.pyx',
  'sheets.pyx',
  'twigs.pyx',
)
