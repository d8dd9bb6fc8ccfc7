"""Small calls in a loop, where Python's own work is nearly all of the time."""

from .released import against_release

SETUP = """
rng = np.random.default_rng(0)
x = rng.normal(size=(100, 10))
y = x[:, 0] + rng.normal(size=100)
xtx, xty = x.T @ x / 100, x.T @ y / 100
few, pair, beta = x[:, :3].copy(), rng.integers(2, size=(100, 2)), np.zeros((3, 3))
"""
CALLS = {
    "oem, a lasso of 100 × 10 at one penalty": "oem.oem(x, y, penalty='lasso', lambda_=0.1)",
    "oem_xtx, the same": "oem.oem_xtx(xtx, xty, penalty='lasso', lambda_=0.1)",
    "mvbfit, two outcomes on 100 × 3": "mvb.mvbfit(few, pair)",
    "loglike, the same": "mvb.loglike(few, pair, beta, 'mvbernoulli')",
}

if __name__ == "__main__":
    for title, call in CALLS.items():
        against_release(f"100 calls of {title}", SETUP, f"[{call} for _ in range(100)]")
