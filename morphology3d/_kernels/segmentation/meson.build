scalar_kernels += files('properties.pyx')
