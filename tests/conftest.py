# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib
import gc
import importlib.util
import inspect
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import time
from itertools import groupby
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests themselves run in parallel

import pytest
import radio_commands
from gnuradio import ud_cdma
from gnuradio.ud_cdma import _native
from hypothesis import settings

HAS_BLOCKS = importlib.util.find_spec("gnuradio.ud_cdma._native_blocks") is not None
NO_GNU_RADIO = re.compile(
    r"Error: (the blocks need GNU Radio|No module named '(pmt|gnuradio\.(?!ud_cdma)\w+)'"
    r"|cannot import name '(?!ud_cdma)\w+' from 'gnuradio')"
)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.register_profile("random", deadline=None, database=None, max_examples=500)


def pytest_addoption(parser):
    parser.addoption("--fuzz", type=float, help="Run each property test for so many seconds.")
    parser.addoption("--sample", action="store_true", help="Run only one case of each test.")


def pytest_configure(config):
    settings.load_profile("random" if config.getoption("fuzz") else "seeded")


@pytest.hookimpl(trylast=True)  # after the slow ones are left out
def pytest_collection_modifyitems(config, items):
    """A sample has every case of a test of the SIMD targets, as compilers differ most there."""
    if config.getoption("sample"):
        tests = groupby(sorted(items, key=_test_of), _test_of)
        chosen = {random.Random(test).choice(list(cases)) for test, cases in tests}
        items[:] = [item for item in items if item in chosen or "simd_target" in item.fixturenames]


def _test_of(case):
    return case.nodeid.partition("[")[0]


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, as many tests wait for a process, a socket or a virtual radio."""
    return len(os.sched_getaffinity(0)) + 1


def _skip_if_it_lacks_gnu_radio(report):
    """In an install without the blocks, a test or file that fails to import them is skipped."""
    if report.failed and not HAS_BLOCKS and NO_GNU_RADIO.search(str(report.longrepr)):
        report.outcome, report.longrepr = "skipped", (report.fspath, 0, "needs GNU Radio")


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report():
    _skip_if_it_lacks_gnu_radio((yield).get_result())


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    _skip_if_it_lacks_gnu_radio((yield).get_result())


def pytest_pyfunc_call(pyfuncitem):
    deadline = time.monotonic() + (pyfuncitem.config.getoption("fuzz") or 0)
    while hasattr(pyfuncitem.obj, "hypothesis") and time.monotonic() < deadline:
        names = inspect.signature(pyfuncitem.obj).parameters
        pyfuncitem.obj(**{name: pyfuncitem.funcargs[name] for name in names})


@pytest.fixture(params=["cpp", "python"])
def impl(request):
    return request.param


@pytest.fixture
def variant(impl):
    """The namespace of the C++ blocks, then that of the Python ones."""
    return ud_cdma if impl == "cpp" else ud_cdma.pyblocks


@pytest.fixture(params=_native.simd_targets())
def simd_target(request):
    _native.set_simd_target(request.param)
    yield request.param
    _native.set_simd_target(_native.simd_targets()[0])


@pytest.fixture
def five_files(tmp_path, monkeypatch):
    """Makes the current folder a new one, with a file for each user of 4x5."""
    monkeypatch.chdir(tmp_path)
    radio_commands.write_files()


@pytest.fixture(scope="session")
def virtual_driver(tmp_path_factory):
    pytest.importorskip("SoapySDR")
    prefix = Path(os.environ.get("CONDA_PREFIX", "/usr"))
    if not (prefix / "include/SoapySDR/Device.hpp").exists():
        pytest.skip("SoapySDR's headers are not installed")
    folder = tmp_path_factory.mktemp("soapy")
    (folder / "empty").mkdir()
    source = Path(__file__).parent / "virtual_radio/driver.cc"
    build = [*os.environ.get("CXX", "c++").split(), "-std=c++17", "-O1", "-shared", "-fPIC", source]
    soapy = [f"-I{prefix}/include", f"-L{prefix}/lib", "-lSoapySDR"]
    subprocess.run([*build, *soapy, "-o", folder / "libvirtual.so"], check=True)
    return folder


@pytest.fixture
def cable(virtual_driver, five_files, tmp_path, monkeypatch):
    """The folder between the virtual radios. No real driver loads, as some search the network."""
    from gnuradio.ud_cdma.pyblocks.python_block import PythonBlock

    gc.collect()  # SoapySDR would hand out an earlier test's radio, on that test's cable
    PythonBlock._release_loose_blocks()
    gc.collect()
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(virtual_driver / "empty"))
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(virtual_driver))
    monkeypatch.setenv("VIRTUAL_AIR", str(tmp_path / "air"))
    yield tmp_path / "air"
    shutil.rmtree(tmp_path / "air", ignore_errors=True)


@pytest.fixture
def start():
    """Starts `ud-cdma` with pipes, and ends whatever a failed test leaves running."""
    with contextlib.ExitStack() as stack:

        def started(line, limit=lambda: None, **options):
            def prepare():
                signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background jobs ignore it
                limit()

            pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE) | options
            command = [sys.executable, "-c", "from ud_cdma_launcher import main; main()"]
            process = subprocess.Popen([*command, *line.split()], preexec_fn=prepare, **pipes)
            stack.callback(stack.enter_context(process).kill)
            return process

        yield started
