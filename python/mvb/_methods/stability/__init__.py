"""Stability selection: stability."""
