scalar_kernels += files('flood_fill.pyx', 'remove_objects_by_distance.pyx')
vector_kernels += files(
  'bitstrings.pyx',
  'labelling.pyx',
  'local_maxima.pyx',
  'reconstruction.pyx',
  'label_counts.pyx',
)
scalar_kernels += files('max_tree.pyx')
