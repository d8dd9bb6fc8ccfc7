import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from mvb._r import launcher
from r_parity.launched import Launcher, command, require

pytestmark = pytest.mark.xdist_group("r_packages")


@pytest.fixture(scope="module")
def r(tmp_path_factory):
    return Launcher(tmp_path_factory)


def test_arguments_streams_and_status_pass_through(r, tmp_path):
    (tmp_path / "a script.R").write_text(
        'library(oem); writeLines(c(commandArgs(TRUE), readLines("stdin")))\n'
        'message("aside"); fit <- oem(diag(3), 1:3); quit(status = 7)'
    )
    (tmp_path / "numpy.py").write_text("raise SystemExit('the folder of the script is no library')")
    safe = {"PYTHONSAFEPATH": "1"}
    done = r.run("a script.R", "two words", "--library", input="typed\n", cwd=tmp_path, env=safe)
    assert (done.stdout, done.stderr) == ("two words\n--library\ntyped\n", "aside\n")
    assert done.returncode == 7


def test_an_error_halts_the_script_with_no_traceback(r):
    done = r.run("-e", "Libra::lb(diag(3), 1:3, kappa = -1)")
    assert done.returncode == 1
    assert "kappa must be a number above 0; got -1" in done.stderr
    assert "Traceback" not in done.stderr and ".py" not in done.stderr


@pytest.mark.skipif(os.name != "posix", reason="sends a terminal's signal to a process group")
def test_ctrl_c_halts_the_script_and_its_fit(r):
    code = "Libra::lb(diag(3), 1:3, 5, 1e-7, tlist = c(1, 90), print = TRUE); cat('went on')"
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "start_new_session": True}
    with subprocess.Popen([*command(), "-e", code], env=r.environment, **options) as process:
        assert process.stdout.read(1)  # the progress bar, so the fit has begun
        os.killpg(process.pid, signal.SIGINT)
        printed, complaints = process.communicate(timeout=60)
    assert process.returncode == 1 and b"went on" not in printed and b"Traceback" not in complaints


def test_the_example_is_on_the_manual_page_and_runs(r):
    root = Path(__file__).parents[3]
    script = root / "examples" / "cars.R"
    assert script.read_text().partition("\n")[2] in (root / "docs" / "r.md").read_text("utf-8")
    assert "n = 32, 5 parameters" in r.output(script)


def test_the_users_libraries_and_profile_stay_behind_ours(r, tmp_path):
    own = tmp_path / "own"
    own.mkdir()
    (tmp_path / ".Renviron").write_text(f"R_LIBS={own.as_posix()}\n")
    (tmp_path / ".Rprofile").write_text("greeting <- 'hello'\n")
    lines = r.output("-e", "writeLines(c(greeting, .libPaths()[1:2]))", cwd=tmp_path).splitlines()
    assert lines == ["hello", r.output("--library").strip(), own.as_posix()]
    assert not any(own.iterdir())


@pytest.fixture(scope="module")
def namesakes(tmp_path_factory):
    """A library with another build of MVB, and an unrelated package named Libra."""
    root = tmp_path_factory.mktemp("namesakes")
    (own := root / "own").mkdir()
    for package, function in (("MVB", "mvbfit"), ("Libra", "run_de")):
        (root / package / "R").mkdir(parents=True)
        (root / package / "DESCRIPTION").write_text(f"Package: {package}\nVersion: 1.0\n")
        (root / package / "NAMESPACE").write_text(f"export({function})\n")
        (root / package / "R" / "code.R").write_text(f"{function} <- function() 'theirs'\n")
    command = ["R", "CMD", "INSTALL", "--no-test-load", "-l", own, "MVB", "Libra"]
    subprocess.run(command, cwd=root, check=True, capture_output=True)
    return own.as_posix()


@pytest.mark.parametrize(
    ("options", "setting"),
    [
        ([], ".libPaths(own)"),
        (["--vanilla"], ".libPaths(c(own, .libPaths()))"),
        ([], "assign('.lib.loc', c(own, .Library), environment(.libPaths))"),
        ([], None),
    ],
)
def test_ours_replace_crans_packages_and_no_others(r, namesakes, tmp_path, options, setting):
    if setting is None:
        (tmp_path / ".Renviron").write_text(f"R_LIBS={namesakes}\nR_PROFILE_USER=mine.R\n")
        (tmp_path / "mine.R").write_text("from_profile <- TRUE\n")
    code = f"""own <- '{namesakes}'; {setting or "stopifnot(from_profile)"}
        library(MVB); library(Libra); cat(run_de(), unifit(mpg ~ 1, mtcars)$family)"""
    assert r.output(*options, "-e", code, cwd=tmp_path) == "theirs gaussian"


def test_a_scripts_own_library_comes_first_for_what_it_installs(r, tmp_path):
    code = "dir.create('own'); .libPaths('own'); library(oem); cat(basename(.libPaths()[1]))"
    assert r.output("-e", code, cwd=tmp_path) == "own"


@pytest.mark.skipif(os.name != "posix", reason="needs cat")
def test_a_pipe_that_was_open_during_the_first_fit_closes(r):
    code = """out <- pipe("cat", "w");
        writeLines(MVB::unifit(mpg ~ wt, mtcars)$family, out); invisible(close(out))"""
    assert r.output("-e", code) == "gaussian\n"


def test_a_scripts_settings_for_its_own_python_do_not_reach_ours(r):
    code = """Sys.setenv(PYTHONHOME = tempdir(), PYTHONPLATLIBDIR = "x", PYTHONWARNINGS = "error")
        cat(MVB::unifit(mpg ~ wt, mtcars)$family, Sys.getenv("PYTHONPLATLIBDIR"))"""
    assert r.output("-e", code) == "gaussian x"


@pytest.mark.skipif(sys.platform != "linux", reason="names locales")
@pytest.mark.parametrize("given", ["", "C", "C.UTF-8"])
def test_r_gets_the_users_locale_and_not_pythons(r, given):
    unset = {name: "" for name in r.environment if name.startswith(("LC_", "LANG"))}
    code = 'cat(Sys.getlocale("LC_CTYPE"))'
    assert r.output("-e", code, env=unset | {"LC_CTYPE": given}) == (given or "C")


def test_after_the_recipe_for_rstudio_a_clusters_workers_load_ours(r, namesakes, tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "r.md").read_text("utf-8")
    recipe = page.partition("In RStudio")[2].split("```")[1].removeprefix("r")
    library = r.output("--library").strip()
    (tmp_path / ".Renviron").write_text(f"R_LIBS={namesakes}\n")
    code = f"""system2 <- function(...) '{library}'; {recipe}
        cluster <- parallel::makeCluster(1)
        cat(parallel::clusterEvalQ(cluster, MVB::mvbfit(NULL, mtcars$vs)$family)[[1]])
        parallel::stopCluster(cluster)"""
    done = subprocess.run(["Rscript", "-e", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "mvbernoulli", done.stderr


def test_a_worker_that_cannot_start_says_so_at_once(r):
    done = r.run("-e", "Sys.setenv(MVB_SIMD = 'other'); MVB::unifit(mpg ~ wt, mtcars)")
    assert "cannot start mvb-oem" in done.stderr and "MVB_SIMD must be" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    "fit", ["oem::oem(x, y, nlambda = 2)", "MVB::mvbfit(x, cbind(y > 0, y > 1), 1)"]
)
def test_names_cost_r_no_copy_of_a_matrix(r, fit):
    code = f"""status <- function() grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
        peak <- function() 1024 * as.numeric(gsub("[^0-9]", "", status()))
        x <- runif(2e7); y <- rnorm(4e5)
        names <- list(paste0("r", seq_along(y)), paste0("v", 1:50))
        attributes(x) <- list(dim = lengths(names), dimnames = names)
        before <- peak(); fit <- {fit}; cat((peak() - before) / 8 / length(x))"""
    assert float(r.output("-e", code)) < 0.5


def test_a_missing_r_is_named(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("R_HOME", str(tmp_path))
    assert launcher.main(["script.R"]) == 1
    assert "apt install r-base-core" in capsys.readouterr().err


def test_usage(capsys):
    assert (launcher.main([]), launcher.main(["--help"])) == (2, 0)
    printed = capsys.readouterr()
    assert printed.out == printed.err and printed.out.startswith("usage: mvb-rscript")


@pytest.fixture
def installs(monkeypatch, tmp_path):
    """A cache of its own, and a stand-in for R CMD INSTALL that counts its runs."""
    runs = []

    def install(command, **_):
        runs.append(command)
        draft = next(part for part in command if part.startswith("--library="))[10:]
        for name in launcher.PACKAGES:
            Path(draft, name).mkdir()
        return subprocess.CompletedProcess(command, 0)

    monkeypatch.delenv("MVB_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(launcher, "find_rscript", lambda: Path(sys.executable))
    monkeypatch.setattr(subprocess, "run", install)
    return runs


def test_the_cache_is_filled_once_and_mended(installs, tmp_path, capsys, monkeypatch):
    def library():
        assert launcher.main(["--library"]) == 0
        return Path(capsys.readouterr().out.strip())

    first = library()
    assert library() == first and len(installs) == 1
    (first / "oem" / "worker").unlink()
    assert library() == first and len(installs) == 2
    launcher._install(Path(sys.executable), first)  # as by a launcher that came second
    assert list((tmp_path / "mvb-oem").iterdir()) == [first]
    monkeypatch.setenv("PYTHONPATH", "elsewhere")
    assert library() != first


def test_a_failed_install_says_why_and_leaves_nothing(installs, tmp_path, capsys, monkeypatch):
    failure = subprocess.CompletedProcess([], 1, "", "no space left")
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: failure)
    assert launcher.main(["--library"]) == 1
    assert "no space left" in capsys.readouterr().err
    assert not any((tmp_path / "mvb-oem").iterdir())
    (tmp_path / "file").touch()
    monkeypatch.setenv("MVB_CACHE_DIR", str(tmp_path / "file" / "cache"))
    assert launcher.main(["--library"]) == 1
    assert "Set MVB_CACHE_DIR" in capsys.readouterr().err


def test_without_exec_the_status_is_passed_back(monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    command = [sys.executable, "-c", "raise SystemExit(3)"]
    environment = launcher.r_environment(Path("library"))
    monkeypatch.setattr(launcher, "_HAS_EXEC", False)
    assert launcher._hand_over(command, environment) == 3


def test_r_is_found_on_the_path():
    require()
    assert launcher.find_rscript().stem == "Rscript"


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such modes")
def test_a_cache_that_others_can_write_to_is_refused(installs, tmp_path, capsys, monkeypatch):
    (cache := tmp_path / "shared").mkdir()
    cache.chmod(0o777)
    monkeypatch.setenv("MVB_CACHE_DIR", str(cache))
    assert launcher.main(["--library"]) == 1
    assert "can be written by other users" in capsys.readouterr().err
    cache.chmod(0o755)
    assert launcher.main(["--library"]) == 0
    (Path(capsys.readouterr().out.strip()) / "MVB" / "worker").chmod(0o666)
    assert launcher.main(["--library"]) == 1
    assert "worker can be written by other users" in capsys.readouterr().err


def test_the_tutorials_script_is_on_its_page_and_prints_what_the_page_shows(r):
    require("MASS")
    root = Path(__file__).parents[3]
    script, page = (
        root / "examples" / "births.R",
        (root / "docs" / "tutorial-r.md").read_text("utf-8"),
    )
    assert script.read_text().partition("\n")[2] in page
    assert r.output(script).split() == page.split("```text")[1].split("```")[0].split()


def test_without_crans_libra_its_data_come_from_another_attached_package(r, tmp_path):
    (tmp_path / "holder" / "data").mkdir(parents=True)
    (tmp_path / "holder" / "DESCRIPTION").write_text("Package: holder\nVersion: 1.0\n")
    (tmp_path / "holder" / "NAMESPACE").touch()
    (tmp_path / "holder" / "data" / "west10.R").write_text("west10 <- 'held'\n")
    (tmp_path / "own").mkdir()
    code = """install.packages("holder", "own", NULL, type = "source", quiet = TRUE)
        library(holder, lib.loc = "own"); library(Libra)
        .libPaths(character(), include.site = FALSE); data(west10); cat(west10)"""
    done = r.run("-e", code, cwd=tmp_path)
    assert done.stdout == "held" and "may hold other data" in done.stderr
