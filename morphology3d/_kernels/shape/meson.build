vector_kernels += files(
  'covering_polyhedron.pyx',
  'isthmus_thinning.pyx',
  'thinning_2d.pyx',
  'lee_thinning.pyx',
)
scalar_kernels += files(
  'curve_skeleton.pyx',
  'convex_hull_facets.pyx',
  'convex_hull_rows.pyx',
  'surface_peeling.pyx',
  'pruning.pyx',
)
