"""Prints what pip must put in .venv: the project's dependencies and those of the named extras."""

import sys
from pathlib import Path

import numpy

if sys.version_info >= (3, 11):
    import tomllib
else:
    from pip._vendor import tomli as tomllib

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
print(f"numpy=={numpy.__version__}")  # GNU Radio imports only with the NumPy that it came with
print(*project["dependencies"], sep="\n")
for extra in sys.argv[1:]:
    print(*project["optional-dependencies"][extra], sep="\n")
