"""The kernels, compiled for processors with AVX2."""
