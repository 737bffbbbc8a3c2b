"""Prints the oldest version of each dependency that pyproject.toml allows, for `make oldest`."""

import tomllib
from pathlib import Path

EXTRAS = ["excel", "biom", "r"]
FOR_THE_TESTS = [
    "pytest",
    "hypothesis",
    "patsy",
    "polars",
    "pyarrow",
    "odfpy",
    "xlwt",
    "dask[dataframe]",
]

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())[
        "project"
    ]
    extras = (needed for name in EXTRAS for needed in project["optional-dependencies"][name])
    pins = [needed.replace(">=", "==") for needed in (*project["dependencies"], *extras)]
    print(*pins, *FOR_THE_TESTS, sep="\n")
