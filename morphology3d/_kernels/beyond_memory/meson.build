scalar_kernels += files('far_sites.pyx')
