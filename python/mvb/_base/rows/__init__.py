"""The rows of a fit, in memory or in chunks, and the sums over them."""
