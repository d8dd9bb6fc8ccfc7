"""R calls beside their Python twins, compared live or against recorded answers."""
