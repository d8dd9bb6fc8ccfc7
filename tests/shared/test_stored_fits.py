"""Fits pickled by earlier releases. `python -m tests.shared.test_stored_fits` adds a format's."""

import copy
import dataclasses
import functools
import gzip
import io
import pickle
import pkgutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mvb
import oem
from mvb import _storage
from mvb._format1.modules import MODULES
from tests.shared.contents import assert_holds, contents, is_ours
from tests.shared.fits import FITS
from tests.shared.samples import (
    NEW,
    check_samples,
    exact_samples,
    genotype_samples,
    later_samples,
    rating_samples,
    repeated_samples,
    samples,
    third_samples,
)

FOLDER = Path(__file__).parent / "stored"

# scikit-learn warns of any estimator that another of its versions pickled.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def answers(fit, newx):
    """The fields of a stored object, and what it works out from them."""
    found = contents(fit)
    if newx is not None:
        found |= contents(fit.predict(newx), "predict")
    if hasattr(fit, "coef"):
        found |= contents(fit.coef(), "coef")
    if hasattr(fit, "coef_table"):
        found |= contents(fit.coef_table(), "coef_table")
    return found


def new_rows(key):
    return FITS[key].x[:4] if key in FITS else NEW.get(key)


def every_sample():
    made = samples() | later_samples() | third_samples() | check_samples() | rating_samples()
    made |= genotype_samples() | exact_samples() | repeated_samples()
    for name in FITS.keys() - made.keys():
        fit = FITS[name].run()
        made[name] = fit, name if hasattr(fit, "predict") else None
    return made


def record(stem, made):
    entries = {
        name: (pickle.dumps(fit), key, answers(fit, new_rows(key)))
        for name, (fit, key) in sorted(made.items())
    }
    (FOLDER / f"{stem}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(entries), mtime=0))


@functools.cache
def stored(version):
    """From a name to a pickle, the key of the rows that it predicted from, and its answers."""
    files = sorted(FOLDER.glob(f"format-{version}.*"))
    return {k: v for f in files for k, v in pickle.loads(gzip.decompress(f.read_bytes())).items()}


VERSIONS = sorted({int(path.name.split(".")[0][7:]) for path in FOLDER.glob("format-*")})


def modules_named(data):
    modules = set()

    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    Watcher(io.BytesIO(data)).load()
    return modules


def held_by(value):
    """Every object of ours inside another, private ones too."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from held_by(item)
    if is_ours(value):
        yield value
        yield from held_by(getattr(value, "__dict__", None))


def own_classes():
    for package in (mvb, oem):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            for kind in vars(import_module(found.name)).values():
                if isinstance(kind, type) and kind.__module__ == found.name:
                    yield kind


def place_of(kind):
    return f"{kind.__module__}.{kind.__qualname__}"


@pytest.mark.parametrize(("version", "name"), [(v, name) for v in VERSIONS for name in stored(v)])
def test_stored_fits_open_whole(version, name):
    data, key, expected = stored(version)[name]
    fit = pickle.loads(data)
    for part in filter(dataclasses.is_dataclass, held_by(fit)):
        absent = [field.name for field in dataclasses.fields(part) if not hasattr(part, field.name)]
        assert not absent, f"{type(part).__name__} needs defaults for these, or an upgrade"
    for opened in (fit, pickle.loads(pickle.dumps(fit))):
        assert_holds(answers(opened, new_rows(key)), expected, 1e-10)
    if hasattr(fit, "summary"):
        assert repr(fit) == fit.summary() != ""
        assert fit._repr_html_().startswith("<")


def test_first_format_plots_and_goes_on_working():
    fits = {type(fit): fit for fit in (pickle.loads(entry[0]) for entry in stored(1).values())}
    for fit in fits.values():
        for kind in fit._plots() if hasattr(fit, "plot") else ():
            axes = np.ravel(fit.plot(kind))[0]
            assert any(ax.has_data() or ax.texts for ax in axes.figure.axes), (type(fit), kind)
            plt.close("all")

    def opened(name):
        return pickle.loads(stored(1)[name][0])

    lasso = opened("mvblps")
    assert_array_equal(lasso.refit().beta != 0, lasso.optbeta != 0)
    assert opened("patternsearch").scramble(5, rng=0).runs == 5
    assert opened("mvbfit").lrt(opened("stepfit")).df > 0
    assert opened("mvbme").predict(NEW["array"], groups=[0, 1, 2, 3]).shape == (4, 2)


def test_first_format_opens_in_a_process_that_has_imported_nothing():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).summary())"
    data = stored(1)["mvblps"][0]
    done = subprocess.run([sys.executable, "-c", code], input=data, capture_output=True, check=True)
    assert done.stdout.decode().strip() == pickle.loads(data).summary()


def test_a_first_format_formula_that_format_2_stored_again_keeps_its_meaning():
    fit = pickle.loads(stored(1)["unifit poly"][0])
    expected, again = fit.predict(NEW["table"]), _storage.new("mvb.Coding")
    again.__setstate__(fit.covariates.spec.__getstate__() | {"format_version": 2})
    fit.covariates = dataclasses.replace(fit.covariates, spec=again)
    assert_array_equal(fit.predict(NEW["table"]), expected)


def test_the_third_format_goes_on_working():
    def opened(name):
        return pickle.loads(stored(3)[name][0])

    grouped = opened("grouped labels")
    assert grouped.estimate.covariance is None and "se" not in grouped.edges()
    with pytest.raises(ValueError, match="no standard errors"):
        grouped.wald_test(0)
    # Its posterior lacks the nodes' own uncertainty, without which intervals would be too narrow.
    posterior = opened("evidence design")
    assert list(posterior.predictive_margins(NEW["table"], "g")) == ["estimate"]
    assert "lower" in posterior.edge_curve("a:b", "u")
    for name in ("mvbfit design", "mvbnet design", "mvbme bar"):
        assert (opened(name).predictive_margins(NEW["table"], {"u": 0}).se > 0).all()
    assert opened("unilps").plot("path").get_ylabel() == "coefficient"


def test_an_upgrade_also_mends_earlier_formats():
    again, state = _storage.new("mvb.GroupedNetwork"), vars(samples()["mvbfit"][0])
    again.__setstate__(state | {"format_version": 2})
    assert again.estimate.covariance is None


def test_every_class_of_the_first_format_has_a_sample():
    sampled = {
        place_of(type(part))
        for entry in stored(1).values()
        for part in held_by(pickle.loads(entry[0]))
    }
    assert sampled >= {_storage.CLASSES[name] for names in MODULES.values() for name in names}


def test_every_format_has_its_samples():
    assert list(range(1, _storage.FORMAT_VERSION + 1)) == VERSIONS
    assert set(stored(VERSIONS[-1])) >= set(FITS)


def test_the_table_lists_the_stored_classes():
    kinds = {place_of(kind): kind for kind in own_classes() if issubclass(kind, _storage.Stored)}
    places = list(_storage.CLASSES.values())
    leaves = {place for place, kind in kinds.items() if not kind.__subclasses__()}
    assert leaves <= set(places) <= set(kinds)
    assert len(set(places)) == len(places)


def test_a_pickle_names_no_module_that_may_move():
    made = {name: fit for name, (fit, _) in samples().items()}
    for name, fit in (made | {name: FITS[name].run() for name in FITS.keys() - made}).items():
        named = modules_named(pickle.dumps(fit)) - {
            "mvb._storage",
            "mvb.estimators",
            "oem.estimators",
        }
        libraries = {module.partition(".")[0] for module in named}
        assert libraries <= {"numpy", "scipy", *sys.stdlib_module_names}, (name, named)


def under_the_oldest_protocol(fit):
    return pickle.loads(pickle.dumps(fit, 0))


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, under_the_oldest_protocol])
def test_copies_are_whole(duplicate):
    for name in ("mvblps", "ssanova", "cv_oem", "potts", "summary", "MVBClassifier", "lb"):
        fit, key = samples()[name]
        twin = duplicate(fit)
        assert twin is not fit and type(twin) is type(fit)
        assert vars(twin).keys() == vars(fit).keys()
        assert_holds(answers(twin, new_rows(key)), answers(fit, new_rows(key)), 1e-14)


class Coin(mvb.MultivariateBernoulli):
    pass


def test_a_users_subclass_keeps_its_name():
    coin = copy.deepcopy(Coin([0.0]))
    assert type(coin) is Coin and coin.mean() == 0.5


def test_what_a_later_release_stored_is_refused():
    fit = samples()["mvbfit"][0]
    with pytest.raises(ValueError, match="upgrade"):
        fit.__setstate__(fit.__getstate__() | {"format_version": _storage.FORMAT_VERSION + 1})
    with pytest.raises(ValueError, match=r"holds a mvb\.Unborn.*upgrade"):
        pickle.loads(pickle.dumps(fit).replace(b"mvb.MVBFit", b"mvb.Unborn"))


def test_only_former_modules_are_answered_for():
    with pytest.raises(ModuleNotFoundError):
        import_module("mvb._never")


if __name__ == "__main__":
    record(f"format-{_storage.FORMAT_VERSION}", every_sample())
