"""Stepwise selection: stepfit."""
