# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways to install that can reuse the build. qa_install_afresh.py has the others."""

import re
import shutil
import sys
from pathlib import Path

import pytest
from flowgraphs import ROOT
from gnuradio import ud_cdma
from installs import (
    BASE_PYTHON,
    BUILD,
    Shell,
    cached,
    from_build,
    install_build,
    names_left,
    skip_if_installed,
    try_cpp_program,
    try_install,
    uninstall,
)


@pytest.fixture
def shell(tmp_path):
    shell = Shell(tmp_path)
    skip_if_installed(shell)
    return shell


@pytest.mark.slow
def test_a_users_own_prefix_works_and_uninstalls_cleanly(shell):
    prefix = shell.home / "my radio é"
    manifest = install_build(shell, "--prefix", prefix)
    assert ud_cdma.__version__ in shell.run(prefix / "bin/ud-cdma", "--version")  # with no set-up

    [packages] = prefix.glob("lib*/python*/*-packages")
    advice = shell.attempt(prefix / "bin/ud-cdma", "doctor", "--fix").stdout
    assert f"export PYTHONPATH='{packages}'" in advice
    shell.add_to_pythonpath(packages)
    try_install(shell, prefix)
    try_cpp_program(shell, f"-DCMAKE_PREFIX_PATH={prefix}")

    neighbour = prefix / "share/gnuradio/grc/blocks/other.block.yml"
    neighbour.touch()
    uninstall(shell, manifest)
    assert shell.imported_from(BASE_PYTHON) is None
    assert names_left(prefix) == [] and list(packages.iterdir()) == []
    assert neighbour.exists()


def test_the_default_prefix_needs_no_further_step(shell):
    if sys.base_prefix != "/usr" or cached("CMAKE_INSTALL_PREFIX") != "/usr/local":
        pytest.skip("only the system's Python looks in /usr/local")
    shell.make_system_private()
    manifest = install_build(shell)
    try_install(shell, Path("/usr/local"))  # not even ldconfig

    uninstall(shell, manifest)
    assert shell.imported_from(BASE_PYTHON) is None
    assert names_left(shell.changes) == []


@pytest.mark.slow
def test_the_deb_names_what_it_needs_works_and_is_removed_cleanly(shell):
    if sys.base_prefix != "/usr" or not all(map(shutil.which, ["dpkg-shlibdeps", "file"])):
        pytest.skip("needs Debian's GNU Radio, dpkg-dev and file")
    from_build(shell, "cpack", "--config", BUILD / "CPackConfig.cmake", "-B", shell.home)
    [deb] = shell.home.glob(f"gr-ud-cdma_{ud_cdma.__version__}_*.deb")
    depends = shell.run("dpkg-deb", "--field", deb, "Depends")
    libraries = [
        f"python3-{name}"
        for name in ("click", "cloudpickle", "matplotlib", "numpy", "scipy", "tqdm")
    ]
    for needed in ("gnuradio,", "libgnuradio-runtime", "libhwy", "python3 (<<", *libraries):
        assert needed in depends

    shell.make_system_private()
    shell.run("dpkg", "--install", deb)
    try_install(shell, Path("/usr"))
    shell.run("dpkg", "--remove", "gr-ud-cdma")
    assert shell.imported_from(BASE_PYTHON) is None
    assert names_left(shell.changes / "usr") == []


def test_uninstall_without_an_install_says_so(shell):
    done = shell.attempt("cmake", "-DMANIFEST=none.txt", "-P", ROOT / "cmake/uninstall.cmake")
    assert done.returncode != 0 and "Nothing was installed" in done.stderr


def test_the_versions_agree():
    cited = re.search(r"^version: (.*)", (ROOT / "CITATION.cff").read_text(), re.MULTILINE)[1]
    assert ud_cdma.__version__ == cached("CMAKE_PROJECT_VERSION") == cited


@pytest.mark.parametrize("arguments", [[], ["dance"]])
def test_run_refuses_an_unknown_command_before_it_installs_anything(shell, arguments):
    done = shell.attempt(ROOT / "run", *arguments)
    assert done.returncode == 2 and done.stderr.startswith("usage: ./run demo")


def test_run_with_neither_apt_nor_gnu_radio_says_what_to_install(shell):
    for tool in ("bash", "dirname"):
        (shell.home / tool).symlink_to(shutil.which(tool))
    done = shell.attempt(shutil.copy(ROOT / "run", shell.home), "build", PATH=shell.home)
    assert done.returncode == 1 and "Install GNU Radio 3.10" in done.stderr
