"""A MANOVA's rows as a table, with what is printed under it."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from canonpy.display.document import Grid
from canonpy.experiments.structure import Source, is_constant
from canonpy.experiments.term_tests import Analysis
from canonpy.inference.cautions import of_extrapolation
from canonpy.inference.row import MONTE_CARLO, Row, cautions_of, procedures, reasons
from canonpy.tables.variables import Numbers

LONGEST = 24
"""A longer denominator is printed under the table only."""


def table(rows: Mapping[str, Row]) -> pd.DataFrame:
    found = pd.DataFrame([row.numbers for row in rows.values()], list(rows)).assign(
        Denominator=[row.against for row in rows.values()],
        DenDf=np.array([row.df_against for row in rows.values()], dtype=float),
    )
    asymptotic = np.array([row.monte_carlo for row in rows.values()])
    return found.assign(**{"Pr(MC)": asymptotic}) if np.isfinite(asymptotic).any() else found


def grid(whole: pd.DataFrame) -> Grid:
    def shown(name: str, df: float) -> str:
        combined = len(name) > LONGEST and (" + " in name or " - " in name)
        return f"{'see below' if combined else name} ({round(df, 1):g})" if name else ""

    names = [shown(*pair) for pair in whole[["Denominator", "DenDf"]].to_numpy()]
    rest = whole.drop(columns=["Denominator", "DenDf"])
    return Grid(rest.assign(**{"Denominator (Df)": names}), most=60)


def notes(rows: Mapping[str, Row]) -> list[str]:
    drawn = any(np.isfinite(row.monte_carlo) for row in rows.values())
    return [*reasons(rows), *procedures(rows), MONTE_CARLO if drawn else ""]


def cautions(rows: Mapping[str, Row]) -> list[str]:
    return cautions_of(rows, "manova(robust=True)")


def extrapolations(analysis: Analysis, sources: Iterable[Source]) -> list[str]:
    """Among the means of units, a covariate that varies within them is at its own mean."""
    design, terms = analysis.experiment.design, {}
    for source in sources if analysis.ss == 3 else ():
        error = (
            analysis.denominators.placement(source).stratum.error
            if analysis.denominators.random
            else None
        )
        terms[source.term] = {
            key
            for key, x in design.variables.items()
            if error and isinstance(x, Numbers) and not is_constant(x.matrix, error.units)
        }
    return of_extrapolation(design, terms)
