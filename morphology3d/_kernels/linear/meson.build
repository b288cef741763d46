vector_kernels += files('correlate.pyx')
