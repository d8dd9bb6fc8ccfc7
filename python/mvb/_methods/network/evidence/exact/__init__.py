"""evidence on the exact likelihood, which also weighs the covariates on nodes, and cliques."""
