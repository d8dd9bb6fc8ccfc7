"""Pairwise networks of many outcomes, by pseudo-likelihood."""
