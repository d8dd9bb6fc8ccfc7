"""Clusters of binary risk factors: patternsearch."""
