vector_kernels += files('outlines.pyx')
scalar_kernels += files('properties.pyx')
scalar_kernels += files('basins.pyx', 'summits.pyx')
