"""The plots of the fits in mvb. Matplotlib is imported on first use."""
