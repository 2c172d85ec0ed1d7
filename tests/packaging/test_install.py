"""Builds and installs, in a new environment outside the checkout. They need a package index."""

import functools
import json
import shlex
import shutil
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor

import pytest

from plugin_kit.shell import results, shell
from support import ROOT

SOURCES = ("ext", "plugins", "satframe", "pyproject.toml", "setup.py", "README.md", ".gitignore")


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Holds venv, with a wheel made from the sdist, and from-git, with an install from a URL."""
    home = tmp_path_factory.mktemp("packaging")
    (source := home / "source").mkdir()
    built = shutil.ignore_patterns("*.so", "*.egg-info", "__pycache__", "layout.pxi")
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, source / name, ignore=built)
        else:
            shutil.copy(ROOT / name, source)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for command in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Copy"]):
        shell("git", *command, cwd=source)

    def run(*arguments):
        shell(sys.executable, "-m", *arguments, cwd=home, CYTHON_CACHE_DIR=home / "cache")

    # Without isolation the three builds have one Cython, and so share its cache.
    alone = ("--no-deps", "--no-build-isolation")
    with ThreadPoolExecutor() as pool:
        venv = pool.submit(run, "venv", "venv")
        run("build", "--no-isolation", "--sdist", "--outdir", home, source)
        url = f"git+{source.as_uri()}"
        git = pool.submit(run, "pip", "install", *alone, "--target", "from-git", url)
        run("pip", "wheel", *alone, *home.glob("satframe-*.tar.gz"))
        venv.result()
        in_venv(home, "pip", "install", *home.glob("satframe-*.whl"))
        git.result()
    shutil.rmtree(source, ignore_errors=True)
    return home


def in_venv(home, program, *arguments, cwd=".", **variables):
    return shell(home / "venv/bin" / program, *arguments, cwd=home / cwd, **variables)


@pytest.mark.parametrize("origin", ["venv", "from-git"])
def test_an_install_runs_outside_the_checkout(home, origin):
    inside = functools.partial(in_venv, home, PYTHONPATH=home / origin)
    where = inside("python", "-c", "import satframe; print(satframe.get_include())").stdout
    assert where.startswith(str(home / origin))
    done = inside("satframe", "run", "-m", "select", "-m", "none", "-o", "uniform", "--json")
    select, uniform = results(done)
    assert select["compiled"]
    regret = uniform["standard_regret"]
    assert abs(regret["mean"] - 0.3 * 10_000) < 4 * regret["se"]  # the arms' mean gap is 0.3
    experiments = json.loads(inside("satframe", "list", "--json").stdout)["experiments"]
    shipped = (ROOT / "plugins/satframe_plugins/experiments").glob("*.toml")
    assert {entry["name"] for entry in experiments} == {path.stem for path in shipped}


@pytest.mark.parametrize(("name", "flags"), [("my-oracle", []), ("Fast_2", ["--cython"])])
def test_a_generated_package_works_by_its_printed_commands(home, name, flags):
    inside = functools.partial(in_venv, home)
    (home / "pytest.ini").write_text("[pytest]\naddopts = --of-an-enclosing-project\n")
    printed = inside("satframe", "new-plugin", name, *flags).stdout
    enter, *commands = [shlex.split(line) for line in printed.splitlines() if line[:1] == " "]
    assert enter == ["cd", name]
    project = tomllib.loads((home / name / "pyproject.toml").read_text())
    fetched = project["build-system"]["requires"] + project["project"]["dependencies"]
    assert "satframe" not in str(fetched + [words for words in commands if words[0] == "pip"])
    output = "".join(inside(*command, cwd=name).stdout for command in commands)
    assert "2 passed" in output

    if flags:  # a wheel holds the compiled module, and needs the folder no more
        inside("pip", "install", "--no-build-isolation", f"./{name}")
        shutil.rmtree(home / name)
    oracles = json.loads(inside("satframe", "list", "oracles", "--json").stdout)["oracles"]
    assert (name, name) in [(entry["name"], entry["package"]) for entry in oracles]
    pairs = ("-m", "select", "-m", "hold", "-o", name, "-o", "ucb")
    found = results(inside("satframe", "run", *pairs, "-S", "0.9", "-T", "300", "--json"))
    for ours, built_in in (found[:2], found[2:]):
        assert (ours["oracle"], ours["compiled"]) == (name, bool(flags))
        one, other = ours["standard_regret"], built_in["standard_regret"]
        assert abs(one["mean"] - other["mean"]) < 4 * (one["se"] ** 2 + other["se"] ** 2) ** 0.5
