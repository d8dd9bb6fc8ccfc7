"""Whether a fitted model fits some rows."""
