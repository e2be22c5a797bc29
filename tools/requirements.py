# SPDX-License-Identifier: GPL-3.0-or-later
"""The Python packages that the project needs on this machine.

As a script, it prints them for ./run, with those of the named extras. scikit-build-core calls the
hooks. With the blocks, NumPy and pybind11 must be those that GNU Radio was built for. Without them,
any NumPy will do, on a pybind11 that knows NumPy 2.
"""

import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def with_blocks() -> bool:
    """Whether pip's Python has GNU Radio, unless UD_CDMA_BLOCKS says what to build."""
    choice = os.environ.get("UD_CDMA_BLOCKS", "")
    if choice not in ("", "0", "1"):
        raise SystemExit(f"UD_CDMA_BLOCKS={choice}: must be 1 to build the blocks, or 0 not to")
    if choice:
        return choice == "1"
    # -I drops the PYTHONPATH by which pip hides the installed packages from a build.
    ask = "from importlib.util import find_spec; exit(not find_spec('gnuradio.gr'))"
    return subprocess.run([sys.executable, "-Ic", ask], capture_output=True).returncode == 0


def gnu_radios_numpy() -> str:
    """The NumPy of the Python beneath this virtual environment, where GNU Radio is."""
    ask = "import importlib.metadata as metadata; print(metadata.version('numpy'))"
    base = Path(sys.base_prefix, "bin", "python{}.{}".format(*sys.version_info))
    answer = subprocess.run([base, "-Ic", ask], capture_output=True, text=True)
    if answer.returncode:
        return "numpy"
    major, minor = answer.stdout.split(".")[:2]
    return f"numpy=={major}.{minor}.*"


def dynamic_metadata(settings: Mapping[str, Any], project: Mapping[str, Any]) -> dict[str, Any]:
    return {"dependencies": [gnu_radios_numpy() if with_blocks() else "numpy"]}


def get_requires_for_dynamic_metadata(settings: Mapping[str, Any]) -> list[str]:
    return [] if with_blocks() else ["pybind11>=2.12"]


def dynamic_wheel(settings: Mapping[str, Any]) -> dict[str, bool]:
    """A wheel asks its own machine, not the one that made the sdist."""
    return {"dependencies": True}


def main(extras: list[str]) -> None:
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        from pip._vendor import tomli as tomllib

    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    print(gnu_radios_numpy(), *project["dependencies"], sep="\n")
    for extra in extras:
        print(*project["optional-dependencies"][extra], sep="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
