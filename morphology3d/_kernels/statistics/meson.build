vector_kernels += files('find_objects.pyx', 'histogram.pyx', 'label_statistics.pyx', 'map_array.pyx')
