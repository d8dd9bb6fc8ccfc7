"""Smoothing-spline ANOVA: ssanova."""
