"""Estimates with their covariance, and the tests that rest on it."""
