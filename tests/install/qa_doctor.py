# SPDX-License-Identifier: GPL-3.0-or-later
"""Each test breaks a set-up of its own. `doctor` must name the fault, and its command mend it."""

import os
import re
import shutil
import sys

import numpy as np
import pytest
from gnuradio import gr
from installs import BASE_PYTHON, SITE_PACKAGES, STAGE, Shell, skip_if_installed
from ud_cdma_launcher.companion import with_setting

START = "from ud_cdma_launcher import main; main()"


class SetUp:
    """A sound install in a virtual environment, until a test breaks it."""

    def __init__(self, shell):
        self.shell = shell
        self.python = shell.make_venv("--system-site-packages", "--without-pip")
        self.prefix = self.python.parents[1]
        self.site = self.prefix / SITE_PACKAGES
        self.module = self.site / "gnuradio/ud_cdma"
        self.blocks = self.prefix / "share/gnuradio/grc/blocks"
        shutil.copytree(STAGE / "gnuradio/ud_cdma", self.module)
        shutil.copytree(STAGE / "ud_cdma_launcher", self.site / "ud_cdma_launcher")
        shutil.copytree(STAGE / "share/gnuradio/grc/blocks", self.blocks)
        [self.binary] = self.module.glob("_native_blocks*.so")
        shell.env["GRC_BLOCKS_PATH"] = str(self.blocks)

    def ud_cdma(self, *arguments):
        return self.shell.attempt(self.python, "-c", START, *arguments)

    def fault(self):
        """The one fault that doctor finds, and its command."""
        done = self.ud_cdma("doctor")
        assert done.returncode == 1 and done.stderr == "", done.stderr
        faults = re.findall(r"^FAIL +(.*)\n +\$ (.*)", done.stdout, re.MULTILINE)
        assert len(faults) == 1, done.stdout
        return faults[0]

    def assert_well(self, *options):
        done = self.ud_cdma("doctor", *options)
        assert done.returncode == 0 and "All is well" in done.stdout, done.stdout + done.stderr
        return done.stdout

    def mend(self, command):
        self.shell.run("sh", "-c", command)
        self.assert_well()

    def assert_commands_point_to_doctor(self):
        done = self.ud_cdma("ber", "--help")
        assert done.returncode == 1 and "`ud-cdma doctor`" in done.stderr

    def patch_binary(self, old, new):
        assert old in self.binary.read_bytes()
        self.binary.write_bytes(self.binary.read_bytes().replace(old, new))


@pytest.fixture
def setup(tmp_path):
    shell = Shell(tmp_path)
    skip_if_installed(shell)
    return SetUp(shell)


def test_a_sound_install_passes_every_check(setup):
    report = setup.assert_well()
    passed = re.findall(r"^ok +(\w+)", report, re.MULTILINE)
    assert {"Python", "GNU", "NumPy", "pybind11", "Companion", "SIMD", "Flowgraph"} <= set(passed)
    assert gr.version() in report and "33000 of 33000 bits" in report
    assert re.search(r"^  doctor +Check", setup.ud_cdma("--help").stdout, re.MULTILINE)


def test_wrong_python_a_venv_that_hides_gnu_radio(setup):
    if "PYTHONPATH" in setup.shell.env:
        pytest.skip("PYTHONPATH reaches into any virtual environment")
    setup.shell.make_venv("--without-pip")
    setup.assert_commands_point_to_doctor()
    text, command = setup.fault()
    assert f"though {BASE_PYTHON} can" in text
    assert re.match("Python .* virtual environment that cannot import GNU Radio", text)
    setup.mend(f"{command} --without-pip")


def test_wrong_python_another_interpreter(setup):
    # With a home of its own and no packages there, it is a second Python in all but its code.
    other = setup.shell.home / "other"
    (other / "bin").mkdir(parents=True)
    setup.python = shutil.copy(BASE_PYTHON.resolve(), other / "bin/python3")
    (other / SITE_PACKAGES).parent.mkdir(parents=True)
    library = os.path.dirname(os.__file__)
    for name in set(os.listdir(library)) - {"site-packages", "sitecustomize.py"}:
        (other / SITE_PACKAGES).with_name(name).symlink_to(os.path.join(library, name))
    setup.shell.env["PYTHONPATH"] = str(setup.site)
    text, command = setup.fault()
    assert re.match(f"Python .* {setup.python} is the wrong one: GNU Radio was built for", text)
    assert command.startswith(f"{BASE_PYTHON} -m venv --system-site-packages")


def test_wrong_python_the_module_was_built_for_another(setup):
    setup.binary.rename(setup.module / "_native_blocks.cpython-38-x86_64-linux-gnu.so")
    assert re.match("Python .* cannot load .*cpython-38", setup.fault()[0])


ASKING_FOR_BLOCKS = [
    "from gnuradio import ud_cdma; ud_cdma.spreader",
    "from gnuradio.ud_cdma import pyblocks",
    "import gnuradio.ud_cdma.qtgui",
    "from gnuradio.ud_cdma import testing; testing.array_source([1])",
]


def hide_gnu_radio(setup):
    (setup.site / "gnuradio/__init__.py").touch()  # this package comes first, and has no `gr`


def test_arrays_alone_work_and_each_way_to_a_block_names_gnu_radios_python(setup):
    setup.binary.unlink()
    hide_gnu_radio(setup)
    report = setup.shell.run(setup.python, "-c", START, "doctor")
    assert "33000 of 33000 bits" in report and "NOT installed" in report
    assert "All is well" not in report

    errors = [setup.shell.attempt(setup.python, "-c", line).stderr for line in ASKING_FOR_BLOCKS]
    bench = setup.ud_cdma("bench").stderr
    assert bench.startswith("Error: the blocks need GNU Radio")
    for text in [report, bench, *errors]:
        assert f"The Python that has it is {BASE_PYTHON}" in text
        assert f"$ {BASE_PYTHON} -m venv --system-site-packages" in text

    looking = "from gnuradio.ud_cdma import *; import pydoc; print(pydoc.render_doc(Code), detect)"
    assert "Code" in setup.shell.run(setup.python, "-c", f"{looking}; help('gnuradio.ud_cdma')")


def test_arrays_alone_on_gnu_radios_python_are_told_to_build_the_blocks(setup):
    setup.binary.unlink()
    error = setup.shell.attempt(setup.python, "-c", ASKING_FOR_BLOCKS[0]).stderr
    for text in error, setup.ud_cdma("doctor").stdout:
        assert "though this Python has GNU Radio" in text and "$ UD_CDMA_BLOCKS=1 " in text


def test_blocks_without_their_gnu_radio_name_its_python_and_leave_arrays_working(setup):
    hide_gnu_radio(setup)
    assert "8x13" in setup.ud_cdma("code", "8x13").stdout
    error = setup.shell.attempt(setup.python, "-c", ASKING_FOR_BLOCKS[0]).stderr
    assert f"though {BASE_PYTHON} can" in error and "`ud-cdma doctor`" in error


def test_a_newer_numpy_over_gnu_radios(setup):
    """With a stand-in, to work offline. The next test has the real one."""
    major, minor = map(int, np.__version__.split(".")[:2])
    (setup.site / "numpy").mkdir()
    (setup.site / "numpy/__init__.py").write_text("raise ImportError('_ARRAY_API not found')")
    (setup.site / "numpy-9.dist-info").mkdir()
    (setup.site / "numpy-9.dist-info/METADATA").write_text(f"Name: numpy\nVersion: {major + 1}.0.0")
    setup.assert_commands_point_to_doctor()
    text, command = setup.fault()
    assert re.match(f"NumPy +{major + 1}.0.0 in {setup.site} hides {np.__version__}", text)
    assert f"pip install 'numpy=={major}.{minor}.*'" in command


@pytest.mark.slow
@pytest.mark.skipif(not np.__version__.startswith("1."), reason="this GNU Radio takes NumPy 2")
def test_numpy_2_that_a_new_scipy_pulled_in(setup):
    setup.shell.make_venv("--system-site-packages")
    setup.shell.run(setup.python, "-m", "pip", "install", "--upgrade", "scipy", "numpy")
    setup.assert_commands_point_to_doctor()
    text, command = setup.fault()
    assert re.match(r"NumPy +2\.", text)
    setup.mend(command)


@pytest.mark.slow
def test_blocks_off_companions_path_are_registered_and_other_settings_kept(setup):
    del setup.shell.env["GRC_BLOCKS_PATH"]
    folder = setup.shell.run("gnuradio-config-info", "--userprefsdir").strip()
    assert folder.startswith(str(setup.shell.home))
    os.makedirs(folder, exist_ok=True)
    real = setup.shell.home / "dotfile"
    os.symlink(real, f"{folder}/config.conf")
    mine = "# Mine\n[log]\nlog_level = warn\n[grc]\nlocal_blocks_path = /mine{}\neditor = vi\n"
    real.write_text(mine.format(""))
    real.with_suffix(".new").write_text("also mine")

    text, command = setup.fault()
    assert f"{setup.blocks} are not on its path" in text and command == "ud-cdma doctor --fix"
    assert real.read_text() == mine.format("")
    assert "registered" in setup.assert_well("--fix")
    assert "registered" not in setup.assert_well("--fix")
    assert real.read_text() == mine.format(f":{setup.blocks}")
    assert real.with_suffix(".new").read_text() == "also mine"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", "[grc]\nlocal_blocks_path = new\n"),
        ("[log]\na = 1", "[log]\na = 1\n[grc]\nlocal_blocks_path = new\n"),
        (
            "[GRC]\n#local_blocks_path = a\n",
            "[GRC]\nlocal_blocks_path = new\n#local_blocks_path = a\n",
        ),
        ("[grc]\nlocal_blocks_path=a # why\r\n", "[grc]\nlocal_blocks_path = new # why\r\n"),
        ("[grc]\nlocal_blocks_path =\n[a]\n", "[grc]\nlocal_blocks_path = new\n[a]\n"),
        (
            "[a]\nlocal_blocks_path=b\n",
            "[a]\nlocal_blocks_path=b\n[grc]\nlocal_blocks_path = new\n",
        ),
    ],
)
def test_only_the_one_setting_changes(before, after):
    assert with_setting(before, "new") == after


def test_missing_gtk_is_named_with_its_package(setup):
    (setup.site / "gi.py").write_text(
        "def require_versions(versions):\n    raise ValueError('Namespace Gtk not available')"
    )
    assert re.search(r"GTK .* cannot start: Namespace Gtk.*\n.* install .*gtk", setup.assert_well())


@pytest.mark.slow
def test_a_stale_second_copy(setup):
    stale = setup.shell.home / "old/gnuradio/ud_cdma"
    stale.mkdir(parents=True)
    (stale / "__init__.py").write_text("__version__ = '0.0.1'")
    setup.shell.add_to_pythonpath(stale.parents[1])
    setup.assert_commands_point_to_doctor()
    text, command = setup.fault()
    assert f"a second copy, {stale}, shadows {setup.module}" in text
    setup.mend(command)


@pytest.mark.slow
def test_stale_block_descriptions(setup):
    stale = setup.shell.home / "old/ud_cdma_spreader.block.yml"
    stale.parent.mkdir()
    stale.write_text("id: ud_cdma_spreader")
    setup.shell.env["GRC_BLOCKS_PATH"] += f":{stale.parent}"
    text, command = setup.fault()
    assert f"stale copy of the blocks, in {stale.parent}" in text
    setup.mend(command)


def test_another_pybind11(setup):
    setup.patch_binary(b"__pybind11_internals_v", b"__pybind11_internals_w")
    failed = setup.shell.attempt(setup.python, "-c", "from gnuradio.ud_cdma import spreader").stderr
    assert "unknown base type" in failed and "`ud-cdma doctor`" in failed
    assert re.match(r"pybind11 +ABI w\w+, but GNU Radio's is v", setup.fault()[0])


@pytest.mark.skipif(sys.platform != "linux", reason="the library has another name")
def test_gnu_radio_upgraded_since_the_build(setup):
    setup.patch_binary(b"libgnuradio-runtime.so.3.10", b"libgnuradio-runtime.so.3.09")
    assert re.match(r"GNU Radio +is 3\.10.*built for 3\.09", setup.fault()[0])


def test_a_module_that_crashes_does_not_take_doctor_with_it(setup):
    (setup.module / "__init__.py").write_text("import os; os.kill(os.getpid(), 9)")
    assert re.match("Flowgraph +Python crashed with signal 9", setup.fault()[0])
