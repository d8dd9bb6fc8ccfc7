"""R's model formulas: parsed, expanded into terms, evaluated, and coded as columns."""
