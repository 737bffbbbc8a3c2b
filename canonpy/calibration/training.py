"""The training set of a calibration: species, and the variables to infer, at the same sites."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from canonpy.arrays import TableLike, Vector
from canonpy.errors import DataError
from canonpy.formula.matched_tables import read_together
from canonpy.formula.rows import NaAction
from canonpy.tables import checks
from canonpy.tables.sites import Sites, title_of
from canonpy.tables.variables import Variable


class Training(NamedTuple):
    sites: Sites
    y: Variable
    x: pd.DataFrame

    @classmethod
    def of(cls, y: TableLike, x: TableLike, subset: TableLike, na_action: NaAction) -> "Training":
        sites, variables = read_together({"Y": y, "x": x}, subset, na_action)
        table = checks.numeric(variables["x"], "x")
        names = table.names(title_of(x, "x")).map(str)
        checks.varying(np.ptp(table.matrix, axis=0) == 0, names, "a calibration")
        return cls(sites, variables["Y"], pd.DataFrame(table.matrix, columns=names))

    @property
    def name(self) -> str:
        if (width := self.x.shape[1]) != 1:
            raise DataError(
                f"x must be one variable, but it has {width} columns. Only wapls() takes several."
            )
        return str(self.x.columns[0])

    @property
    def gradient(self) -> Vector:
        return np.asarray(self.x[self.name])
