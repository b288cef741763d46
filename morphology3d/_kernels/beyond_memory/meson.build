scalar_kernels += files('outside.pyx')
