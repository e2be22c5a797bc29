# SPDX-License-Identifier: GPL-3.0-or-later
"""What the tests of installing share: a user's shell, and the trial that each install must pass."""

import fcntl
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from flowgraphs import ROOT, reported_ber
from gnuradio.ud_cdma import _native

STAGE = Path(_native.__file__).parents[2]
BUILD = STAGE.parent
BASE_PYTHON = Path(sys.base_prefix, "bin", "python3")  # GNU Radio's own
SITE_PACKAGES = "lib/python{}.{}/site-packages".format(*sys.version_info)

_OVERLAYS = """
for top in usr etc var; do
    mkdir -p "$0/$top" "$0/$top-work"
    layers="lowerdir=/$top,upperdir=$0/$top,workdir=$0/$top-work"
    mount -t overlay -o "$layers" overlay "/$top" || exit
done
exec "$@"
"""


class Shell:
    """Runs commands in a new, empty HOME, with nothing that points to the checkout."""

    def __init__(self, folder):
        self.home = folder / "home"
        self.home.mkdir()
        self.wrapper = []
        self.changes = folder / "changes"
        personal = ("GRC_", "GR_", "XDG_", "PYTHON", "VIRTUAL_ENV", "DESTDIR")
        self.env = {key: value for key, value in os.environ.items() if not key.startswith(personal)}
        self.env["HOME"] = str(self.home)
        # A GNU Radio built from source may be found only through PYTHONPATH.
        others = [part for part in os.getenv("PYTHONPATH", "").split(":") if part != str(STAGE)]
        if any(others):
            self.env["PYTHONPATH"] = ":".join(others)

    def attempt(self, *command, cwd=None, **env):
        return subprocess.run(
            [*self.wrapper, *map(str, command)],
            cwd=cwd or self.home,
            env=self.env | {key: str(value) for key, value in env.items()},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )

    def run(self, *command, **options):
        """The standard output of a command that must succeed."""
        done = self.attempt(*command, **options)
        assert done.returncode == 0, f"{command}\n{done.stdout[-6000:]}\n{done.stderr[-6000:]}"
        return done.stdout

    def add_to_pythonpath(self, folder):
        self.env["PYTHONPATH"] = ":".join(filter(None, [str(folder), self.env.get("PYTHONPATH")]))

    def make_system_private(self):
        """From now on, writes to /usr, /etc and /var go to `changes`, and no one else sees them."""
        self.wrapper = ["unshare", "--mount", "sh", "-c", _OVERLAYS, str(self.changes)]
        if not shutil.which("unshare") or self.attempt("true").returncode:
            pytest.skip("a system-wide install is tried only as root, in a mount namespace")

    def make_venv(self, *options, base=BASE_PYTHON):
        """The Python of a new virtual environment, by default on GNU Radio's."""
        self.run(base, "-m", "venv", *options, "my venv")
        return self.home / "my venv/bin/python"

    def imported_from(self, python):
        """Where that Python finds the module, even as an empty folder; None if nowhere."""
        ask = (
            "from importlib.util import find_spec; spec = find_spec('gnuradio.ud_cdma')\n"
            "print(spec.submodule_search_locations[0] if spec else '')"
        )
        folder = self.run(python, "-c", ask).strip()
        return Path(folder) if folder else None


def skip_if_installed(shell):
    if folder := shell.imported_from(BASE_PYTHON):
        pytest.skip(f"this machine has a copy of its own, in {folder}")


def from_build(shell, *command):
    """Runs a command that installs from the shared build. They take turns, for its manifest."""
    with open(BUILD / "CMakeCache.txt") as cache:
        fcntl.flock(cache, fcntl.LOCK_EX)
        shell.run(*command)
        manifest = BUILD / "install_manifest_ud_cdma.txt"
        return Path(shutil.move(manifest, shell.home / manifest.name))


def install_build(shell, *options):
    """Returns the manifest. By naming the component, it spares that of a real `make install`."""
    return from_build(shell, "cmake", "--install", BUILD, "--component", "ud_cdma", *options)


def uninstall(shell, manifest):
    shell.run("cmake", f"-DMANIFEST={manifest}", "-P", ROOT / "cmake/uninstall.cmake")


def cached(name):
    """A setting of the shared build."""
    return re.search(rf"^{name}:\w+=(.*)", (BUILD / "CMakeCache.txt").read_text(), re.MULTILINE)[1]


def try_install(shell, prefix, python=BASE_PYTHON):
    """Does what a new user would: doctor, the main flowgraph through grcc, and a sweep."""
    assert prefix in shell.imported_from(python).parents
    assert "All is well" in shell.run(prefix / "bin/ud-cdma", "doctor")

    example = prefix / "share/gnuradio/examples/ud_cdma/uplink_no_gui.grc"
    shell.run(python, shutil.which("grcc", path=shell.env["PATH"]), "-o", ".", example)
    report = shell.run(python, "uplink_no_gui.py", "--ebn0-db", 12.5, "--max-bits", 500_000)
    assert 5e-4 < min(reported_ber(report).values()) < 2e-3  # ML: 1e-3
    try_sweep(shell, prefix)


def try_sweep(shell, prefix):
    sweep = "ber --code 8x13 --ebn0 9.85 --errors 300 --workers 2 --plot ber.png --json"
    [point] = json.loads(shell.run(prefix / "bin/ud-cdma", *sweep.split()))["points"]
    assert 5e-4 < point["ber"] < 2e-3
    assert (shell.home / "ber.png").read_bytes().startswith(b"\x89PNG")


def try_recording(shell, prefix):
    sent = {f"{user}.bin": bytes([user, 255]) * 300 for user in range(5)}
    for name, data in sent.items():
        (shell.home / name).write_bytes(data)
    shell.run(prefix / "bin/ud-cdma", "tx", "--code", "4x5", "--to", "air.sigmf-data", *sent)
    receive = "rx --code 4x5 --from air.sigmf-meta --to heard"
    shell.run(prefix / "bin/ud-cdma", *receive.split())
    heard = [path.read_bytes() for path in (shell.home / "heard").rglob("*.bin")]
    assert sorted(heard) == sorted(sent.values())


def try_cpp_program(shell, *options):
    shell.run("cmake", "-S", ROOT / "tests/cpp_user", "-B", "program", *options)
    shell.run("cmake", "--build", "program")
    assert shell.run("program/round_trip").split() == ["1011001110001", str(13 / 8)]


def names_left(folder):
    """What is left of the module below `folder`."""
    return [path for path in folder.rglob("*") if re.search("ud.cdma", path.name)]
