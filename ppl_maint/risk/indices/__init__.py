"""Hours by state, and the indices of IEEE 762 that follow from them."""
