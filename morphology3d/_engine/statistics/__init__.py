"""Statistics per label, relabelling and histograms."""
