# SPDX-License-Identifier: GPL-3.0-or-later
"""The core compiles for 64-bit Arm, as on a Raspberry Pi, where Highway has other targets."""

import shutil
import subprocess
from pathlib import Path

import pytest

COMPILER = "aarch64-linux-gnu-g++"
CORE = Path(__file__).parents[2] / "lib/core"


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which(COMPILER), reason="needs Debian's g++-aarch64-linux-gnu")
def test_the_core_compiles_for_arm(tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.18)\nproject(arm CXX)\n"
        f'add_compile_options(-fsyntax-only)\nadd_subdirectory("{CORE}" core)\n'
    )
    settings = {
        "SYSTEM_NAME": "Linux",
        "SYSTEM_PROCESSOR": "aarch64",
        "CXX_COMPILER": COMPILER,
        "CXX_COMPILER_LAUNCHER": "",
        "CXX_STANDARD": 17,
    }
    headers = next(Path("/usr/lib").glob("*/cmake/hwy"))  # which are the same for any processor
    options = [f"-DCMAKE_{name}={value}" for name, value in settings.items()]
    for command in (["-B", "build", f"-Dhwy_DIR={headers}", *options], ["--build", "build"]):
        done = subprocess.run(
            ["cmake", *command], cwd=tmp_path, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stderr
