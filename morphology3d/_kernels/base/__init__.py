"""What all kernels share, and what is known of the build and the machine."""
