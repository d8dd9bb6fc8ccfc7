"""The plots that several methods share. Matplotlib is imported on first use."""
