"""Small fits of oem in a loop, where Python's own work is nearly all of the time."""

from .released import against_release

SETUP = """
rng = np.random.default_rng(0)
x = rng.normal(size=(100, 10))
y = x[:, 0] + rng.normal(size=100)
xtx, xty = x.T @ x / 100, x.T @ y / 100
"""
CALLS = {"oem": "oem.oem(x, y", "oem_xtx": "oem.oem_xtx(xtx, xty"}

if __name__ == "__main__":
    for name, start in CALLS.items():
        job = f"[{start}, penalty='lasso', lambda_=0.1) for _ in range(100)]"
        against_release(f"100 calls of {name}, a lasso of 100 × 10 at one penalty", SETUP, job)
