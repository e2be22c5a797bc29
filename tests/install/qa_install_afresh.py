# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways to install that need a build of their own, or the network: `./run test-installs`."""

import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import ROOT
from installs import (
    BASE_PYTHON,
    SITE_PACKAGES,
    Shell,
    cached,
    names_left,
    skip_if_installed,
    try_cpp_program,
    try_install,
    try_recording,
    try_sweep,
)

pytestmark = pytest.mark.slow

TEST_RUNNERS = ["hypothesis", "pytest", "pytest-xdist", "pyyaml"]


@pytest.fixture
def shell(tmp_path):
    shell = Shell(tmp_path)
    skip_if_installed(shell)
    # With the same relative paths and flags in each way, ccache compiles most files only once.
    shell.env |= {
        "CMAKE_CXX_COMPILER_LAUNCHER": shutil.which("ccache") or "",
        "CCACHE_BASEDIR": str(tmp_path),
        "CCACHE_DIR": os.getenv("CCACHE_DIR", str(Path.home() / ".cache/ccache")),
        "CXX": cached("CMAKE_CXX_COMPILER"),
        "TMPDIR": str(tmp_path),
        "CMAKE_GENERATOR": "Unix Makefiles",
        "CMAKE_BUILD_PARALLEL_LEVEL": os.getenv("CMAKE_BUILD_PARALLEL_LEVEL", str(os.cpu_count())),
        "SKBUILD_BUILD_DIR": "build",
        "SKBUILD_CMAKE_DEFINE": f"UD_CDMA_WERROR={cached('UD_CDMA_WERROR')}",
    }
    return shell


@pytest.fixture
def source(tmp_path):
    """A copy of the checkout."""
    made = shutil.ignore_patterns(".git", ".venv", "build", "build-*", ".*_cache", "__pycache__")
    return shutil.copytree(ROOT, tmp_path / "source", ignore=made)


def test_cmake_make_test_install_and_uninstall(shell, source):
    prefix, build = shell.home / ".local", source / "build"
    build.mkdir()
    werror = "-D" + shell.env["SKBUILD_CMAKE_DEFINE"]
    shell.run("cmake", "..", f"-DCMAKE_INSTALL_PREFIX={prefix}", werror, cwd=build)
    shell.run("make", "-j", shell.env["CMAKE_BUILD_PARALLEL_LEVEL"], cwd=build)
    assert "100% tests passed" in shell.run("make", "test", "ARGS=-R qa_blocks", cwd=build)
    shell.run("make", "install", cwd=build)

    away = source.rename(source.with_name("away"))
    shell.run(prefix / "bin/ud-cdma", "doctor", "--fix")
    try_install(shell, prefix)
    try_cpp_program(shell, f"-DCMAKE_PREFIX_PATH={prefix}")

    away.rename(source)
    shell.run("make", "uninstall", cwd=build)
    assert shell.imported_from(BASE_PYTHON) is None and names_left(prefix) == []


def checkout(shell, source):
    return source


def wheel_from_sdist(shell, source):
    shell.run(sys.executable, "-m", "build", "--outdir", "dist", source)
    [wheel] = shell.home.glob("dist/*.whl")
    return wheel


def git_url(shell, source):
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for command in (["init"], ["add", "."], ["commit", "-m", "All"]):
        shell.run(*git, *command)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [checkout, wheel_from_sdist, git_url])
def test_pip(shell, source, package):
    if package is wheel_from_sdist:  # `build` works in an environment that cannot see GNU Radio
        shell.env["UD_CDMA_BLOCKS"] = "1"
    python = shell.make_venv("--system-site-packages")
    prefix = python.parents[1]
    shell.run(python, "-m", "pip", "install", package(shell, source))
    shutil.rmtree(source)

    [metadata] = prefix.glob(f"{SITE_PACKAGES}/gr_ud_cdma-*/METADATA")
    assert "numpy=={}.{}.*".format(*np.__version__.split(".")) in metadata.read_text()
    shell.run(prefix / "bin/ud-cdma", "doctor", "--fix")
    try_install(shell, prefix, python)

    shell.run(python, "-m", "pip", "uninstall", "--yes", "gr-ud_cdma")
    assert shell.imported_from(python) is None
    assert names_left(prefix / SITE_PACKAGES) == []


def test_pip_editable_follows_the_source(shell, source):
    del shell.env["SKBUILD_BUILD_DIR"]
    python = shell.make_venv("--system-site-packages")
    shell.run(python, "-m", "pip", "install", "--editable", source)
    assert "All is well" in shell.run(python.with_name("ud-cdma"), "doctor", "--fix")
    with open(source / "python/ud_cdma/__init__.py", "a") as module:
        module.write("__version__ = 'edited'")
    assert "edited" in shell.run(python.with_name("ud-cdma"), "--version")


def another_python(shell):
    """One that is not GNU Radio's, or None."""
    pythons = filter(None, (shutil.which("python3", path=folder) for folder in os.get_exec_path()))
    ask = "import pip, sys; assert sys.version_info >= (3, 10); print(sys.base_prefix)"
    bases = {shell.attempt(python, "-c", ask).stdout.strip() for python in pythons}
    others = bases - {"", sys.base_prefix}
    return f"{min(others)}/bin/python3" if others else None


def try_without_gnu_radio(shell, python):
    prefix = python.parents[1]
    script = "from gnuradio import ud_cdma; import numpy; print(numpy.__version__)"
    loaded = shell.run(python, "-c", f"{script}; print(open('/proc/self/maps').read())")
    assert loaded.startswith("2.") and "libgnuradio-runtime" not in loaded
    assert all(str(prefix) in line for line in loaded.splitlines() if "libhwy" in line)
    try_sweep(shell, prefix)
    try_recording(shell, prefix)

    report = shell.run(prefix / "bin/ud-cdma", "doctor")
    refusal = shell.attempt(python, "-c", f"{script}; ud_cdma.spreader").stderr
    assert "NOT installed" in report
    assert all(f"The Python that has it is {BASE_PYTHON}" in text for text in (report, refusal))


def run_array_tests(shell, python, *names):
    shell.run(python, "-m", "pip", "install", *TEST_RUNNERS)
    options = ["-n", shell.env["CMAKE_BUILD_PARALLEL_LEVEL"], "-p", "no:cacheprovider"]
    paths = [ROOT / "tests" / name for name in names]
    report = shell.run(python, "-B", "-m", "pytest", "--sample", *options, *paths)
    passed, skipped = (re.findall(rf"(\d+) {word}", report) for word in ("passed", "skipped"))
    assert int(passed[-1]) > 3 * sum(map(int, skipped))


def test_pip_without_gnu_radio_from_a_git_url(shell, source):
    python = shell.make_venv(base=another_python(shell) or BASE_PYTHON)
    shell.run(python, "-m", "pip", "install", git_url(shell, source))
    shutil.rmtree(source)
    try_without_gnu_radio(shell, python)
    shell.run(python, "-m", "pip", "install", "distributed", "ipykernel", "nbclient", "pandas")
    packages = "codes", "detectors", "channels", "coding", "receiver", "link", "sim"
    run_array_tests(shell, python, *packages)


def test_pip_without_gnu_radio_from_a_wheel_on_either_numpy(shell, source):
    python = shell.make_venv()  # GNU Radio's own Python, which does not see it from here
    shell.run(python, "-m", "pip", "install", wheel_from_sdist(shell, source))
    shutil.rmtree(source)
    try_without_gnu_radio(shell, python)
    quick = ["detectors/qa_detectors.py", "coding/qa_coding_codecs.py", "link/qa_link_format.py"]
    run_array_tests(shell, python, *quick)
    if sys.version_info < (3, 13):  # the last that NumPy 1 has wheels for is 3.12
        shell.run(python, "-m", "pip", "install", "numpy<2", "scipy", "matplotlib")
        run_array_tests(shell, python, *quick)

    shell.run(python, "-m", "pip", "uninstall", "--yes", "gr-ud_cdma")
    assert names_left(python.parents[1] / SITE_PACKAGES) == []


def test_blocks_for_another_python_are_refused_with_the_remedy(shell, source):
    if not (python := another_python(shell)):
        pytest.skip("this machine has no second Python")
    done = shell.attempt(python, "-m", "pip", "wheel", "--no-deps", source, UD_CDMA_BLOCKS=1)
    assert done.returncode != 0 and "-m venv --system-site-packages" in done.stdout + done.stderr


@pytest.mark.parametrize(("package", "remedy"), [("hwy", "libhwy-dev"), ("Gnuradio", "BLOCKS=0")])
def test_a_build_that_lacks_headers_says_how_to_get_them(shell, package, remedy):
    hidden = f"-DCMAKE_DISABLE_FIND_PACKAGE_{package}=ON"
    done = shell.attempt("cmake", "-S", ROOT, "-B", "build", hidden)
    assert done.returncode != 0 and remedy in done.stderr


def test_conda_passes_the_tests_and_installs(shell, source):
    conda = next(filter(None, map(shutil.which, ["micromamba", "mamba", "conda"])), None)
    if not conda:
        pytest.skip("needs micromamba, mamba or conda")
    del shell.env["CXX"]
    shell.env["CCACHE_COMPILERCHECK"] = "content"  # as its compiler is unpacked anew
    prefix = source.with_name("conda")
    shell.run(conda, "env", "create", "--yes", "-p", prefix, "-f", source / "environment.yml")
    shell.wrapper = [conda, "run", "-p", str(prefix)]
    shell.env["PATH"] = f"{prefix}/bin:{shell.env['PATH']}"
    test = [source / "run", "test", "-q", "-n", shell.env["CMAKE_BUILD_PARALLEL_LEVEL"]]
    shell.run(*test, "tests/blocks")  # all of these, as its GNU Radio is another release
    shell.run(*test, "--sample", "--ignore", "tests/blocks")

    shell.run("cmake", "--install", source / "build", "--prefix", prefix)
    shutil.rmtree(source)
    try_install(shell, prefix, prefix / "bin/python")
