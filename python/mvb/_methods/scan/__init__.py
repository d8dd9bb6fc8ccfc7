"""A score test of each column on each term."""
