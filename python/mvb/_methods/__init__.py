"""A folder per method: its function, its result and its plots. None imports another."""
