import inspect
import os
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests themselves run in parallel

import pytest
from gnuradio import ud_cdma
from gnuradio.ud_cdma import _native
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.register_profile("random", deadline=None, database=None, max_examples=500)


def pytest_addoption(parser):
    parser.addoption("--fuzz", type=float, help="Run each property test for so many seconds.")


def pytest_configure(config):
    settings.load_profile("random" if config.getoption("fuzz") else "seeded")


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
