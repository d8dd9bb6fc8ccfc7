"""Three penalties, cross-validated in one call, on the diabetes data of scikit-learn."""

from sklearn.datasets import load_diabetes

import oem

x, y = load_diabetes(return_X_y=True, as_frame=True)
fit = oem.xval_oem(x, y, penalty=["lasso", "mcp", "scad"], rng=0)
print(fit.summary())
print("Within one standard error:", *x.columns[fit.predict(s="lambda.1se", type="nonzero")[0]])
