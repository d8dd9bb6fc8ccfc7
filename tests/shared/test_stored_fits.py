"""Fits pickled by earlier releases. `python -m tests.shared.test_stored_fits` adds a format's."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mvb
from mvb._storage import FORMAT_VERSION
from tests.shared.fits import FITS, X, Y

FOLDER = Path(__file__).parent / "stored"
TABLE = {"a": Y[:, 0], "b": Y[:, 1], "u": X[:, 0], "g": list("pqr") * 80}


def predictions(fit, name):
    result = fit.predict(pd.DataFrame(TABLE)[:3] if name == "formula" else FITS[name].x[:3])
    return getattr(result, "fit", result)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_stored_fits_open_whole(version):
    stored = pickle.loads(gzip.decompress((FOLDER / f"format-{version}.pickle.gz").read_bytes()))
    assert version < FORMAT_VERSION or set(stored) >= set(FITS)
    for name, (fit, expected) in stored.items():
        np.testing.assert_allclose(predictions(fit, name), expected, atol=1e-10, err_msg=name)
        assert fit.summary()


def test_a_later_format_is_refused():
    fit = FITS["mvbfit"].run()
    with pytest.raises(ValueError, match="upgrade"):
        fit.__setstate__(fit.__getstate__() | {"format_version": FORMAT_VERSION + 1})


if __name__ == "__main__":
    fits = {name: fit.run() for name, fit in FITS.items()}
    fits["formula"] = mvb.mvblps("a + b ~ scale(u) + C(g)", TABLE, nlambda=8)
    entries = {name: (fit, predictions(fit, name)) for name, fit in fits.items()}
    with (FOLDER / f"format-{FORMAT_VERSION}.pickle.gz").open("xb") as file:
        file.write(gzip.compress(pickle.dumps(entries)))
