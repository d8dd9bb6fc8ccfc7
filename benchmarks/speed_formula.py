"""Reading a formula of 1,500 columns, beside the first release."""

from .released import against_release

SETUP = """
import pandas as pd
data = pd.DataFrame(np.random.default_rng(0).standard_normal((200, 1501))).add_prefix("x")
listed = "x0 ~ " + " + ".join(data.columns[1:])
both = data.drop(columns="x0").assign(a=data.x0 > 0, b=data.x1 > 0)
options = {"data": data, "penalty": "lasso", "lambda_": [1.0]}
"""

if __name__ == "__main__":
    against_release("oem, 200 rows, 1,500 columns by a dot", SETUP, 'oem.oem("x0 ~ .", **options)')
    against_release("the same, by name", SETUP, "oem.oem(listed, **options)")
    against_release("mvblps, by a dot", SETUP, 'mvb.mvblps("a + b ~ .", data=both, lambda_=[1.0])')
