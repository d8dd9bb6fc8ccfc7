"""What a fit says about an edge, a node or a covariate."""
