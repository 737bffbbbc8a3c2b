"""Optional dependencies, imported on first use."""

import importlib
from typing import Any

from canonpy.errors import MissingExtraError


def library(module: str, extra: str, what: str = "this kind of file") -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MissingExtraError(f'{what} needs {module}: pip install "canonpy[{extra}]"') from None
