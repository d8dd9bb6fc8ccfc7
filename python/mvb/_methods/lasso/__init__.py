"""The tuned lasso: mvblps and unilps."""
