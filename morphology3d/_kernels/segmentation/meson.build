vector_kernels += files('find_boundaries.pyx')
scalar_kernels += files('label_properties.pyx')
scalar_kernels += files('watershed.pyx', 'peak_local_max.pyx')
