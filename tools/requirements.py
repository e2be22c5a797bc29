# SPDX-License-Identifier: GPL-3.0-or-later
"""The Python packages that the project needs on this machine.

As a script, it prints them for ./run, with those of the named extras. scikit-build-core calls the
two hooks, so that pip does not lay a newer NumPy over the one that GNU Radio was built for.
"""

import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def numpy_requirement() -> str:
    """The NumPy of the Python beneath this virtual environment, where GNU Radio is."""
    ask = "import importlib.metadata as metadata; print(metadata.version('numpy'))"
    base = Path(sys.base_prefix, "bin", "python{}.{}".format(*sys.version_info))
    answer = subprocess.run([base, "-Ic", ask], capture_output=True, text=True)
    if answer.returncode:
        return "numpy"
    major, minor = answer.stdout.split(".")[:2]
    return f"numpy=={major}.{minor}.*"


def dynamic_metadata(settings: Mapping[str, Any], project: Mapping[str, Any]) -> dict[str, Any]:
    return {"dependencies": [numpy_requirement()]}


def dynamic_wheel(settings: Mapping[str, Any]) -> dict[str, bool]:
    """A wheel asks its own machine, not the one that made the sdist."""
    return {"dependencies": True}


def main(extras: list[str]) -> None:
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        from pip._vendor import tomli as tomllib

    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    print(numpy_requirement(), *project["dependencies"], sep="\n")
    for extra in extras:
        print(*project["optional-dependencies"][extra], sep="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
