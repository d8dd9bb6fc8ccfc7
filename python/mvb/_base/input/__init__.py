"""Arrays, frames and formulas become checked, labelled columns."""
