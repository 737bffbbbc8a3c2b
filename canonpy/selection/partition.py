"""The result of a variation partitioning."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from canonpy import limits
from canonpy.arrays import Matrix, TableLike
from canonpy.display.document import Document, Grid, Heading, lines
from canonpy.display.result import Account, Result, Summary
from canonpy.engine.basis import design_basis
from canonpy.engine.solution import Solution
from canonpy.errors import AliasWarning, LimitError, OptionError, listed, warn
from canonpy.inference import describe
from canonpy.inference.ftest import Tester, warn_if_frozen
from canonpy.inference.pairwise import nulls, reasons, row_of
from canonpy.inference.tables import Anova
from canonpy.model.fit import Fit
from canonpy.model.rsquare import PERMUTATIONS, SEED, adjusted
from canonpy.options import check_known
from canonpy.permutation.plan import Permutations, Seed, plan
from canonpy.permutation.workers import Workers
from canonpy.selection import fractions as algebra

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ADJUSTED = "Adj.R.squared"
_SHARED = (
    "Shared fractions can't be tested: they are differences between models, not models, and have "
    "no degrees of freedom."
)
_NEGATIVE = (
    "A negative fraction is kept so that the sum is 1. Read a negative unique fraction as zero: "
    "the set explains less than chance would. A negative shared one can also mean that the sets "
    "explain more together than apart."
)


class Partition(Result):
    """Variation split between sets of predictors, as made by `varpart`.

    Attributes
    ----------
    fractions
        What exactly each group of sets shares (`A & B`), or one set explains alone (`A`), with
        vegan's letter for up to four sets.
    unions
        What each group of sets explains together (`A + B`).
    shares
        Each set's `Unique` fraction, and what it `Contributed` once the shared fractions are
        split equally.
    """

    fractions: pd.DataFrame
    unions: pd.DataFrame
    shares: pd.DataFrame
    _fit: Fit
    _sets: dict[str, Matrix]
    _contents: dict[str, str]

    @property
    def table(self) -> pd.DataFrame:
        """The same as `fractions`."""
        return self.fractions

    def _document(self) -> Document:
        fit = self._fit
        conditions = [fit.design.label(term) for term in fit.design.terms.conditions]
        sets = (f"{name}: {content}" for name, content in self._contents.items() if name != content)
        return [
            Heading(f"Partition of {fit.prepared.inertia} in {fit.method.name}"),
            *lines(
                f"Response: {fit.spec.response_name}, at {fit.n:,} sites",
                *sets,
                f"After the conditions: {' + '.join(conditions)}" * bool(conditions),
                *fit.prepared.notes,
                *fit.sites.notes(),
            ),
            Grid(self.unions, "Sets together", ".unions", 31),
            Grid(self.fractions, "Individual fractions", ".fractions", 33),
            Grid(self.shares, "Shares of the sets", ".shares"),
            *lines(_NEGATIVE * bool((self.fractions[ADJUSTED] < 0).any())),
        ]

    def _account(self) -> Account:
        fit = self._fit
        sentences, sources = describe.response(fit)
        sets = "; ".join(n if n == c else f"{n} ({c})" for n, c in self._contents.items())
        adjustment = "by Ezekiel's formula"
        if fit.method.permuted == "predictors":
            adjustment = f"by {PERMUTATIONS} permutations of the predictors (seed {SEED})"
        first = (
            f"Variation was partitioned by {fit.method.titles[0]} between {sets}, with R² adjusted "
            f"{adjustment}."
        )
        methods = [first, *sentences, *describe.coding(fit)]
        figures = {"Fractions of the variation, as adjusted R².": self.plot}
        drawable = self.fractions[ADJUSTED].notna().all()
        return Account(
            "Variation partitioning",
            methods,
            ["peresneto2006", *sources],
            figures if drawable else {},
        )

    def summary(self) -> Summary:
        """Give the printed tables."""
        return Summary(self._document(), self)

    def test(
        self,
        *fractions: str,
        permutations: Permutations = 999,
        seed: Seed = None,
        strata: TableLike = None,
        workers: Workers = None,
        progress: bool = True,
    ) -> Anova:
        """Test the fractions that are models, each in its own partial model.

        Parameters
        ----------
        fractions
            Such as `"A + B"`, or `"A | B + C"` for A given B and C. By default, every union and
            every set given any of the others; beyond four sets, each set alone, each given all
            the others, and the whole.
        permutations, seed, strata, workers, progress
            As in `Ordination.anova`.
        """
        fit, names = self._fit, list(self._sets)
        resolved = plan(fit.sites, permutations, seed, strata, workers, progress)
        tester = Tester(fit.response, fit.method.permuted, resolved)
        for name, columns in self._sets.items():
            warn_if_frozen(resolved, name, columns)
        rows, values = {}, []
        for tested, given in map(self._parse, fractions) if fractions else _testable(len(names)):
            label = _joined(names, tested, " + ") + f" | {_joined(names, given, ' + ')}" * bool(
                given
            )
            w = np.hstack([fit.design.w.values, self._columns(given)])
            rows[label] = row_of(Solution.of(fit.response, self._columns(tested), w), tester)
            values.append(self._union(tested | given) - self._union(given))
        table = pd.DataFrame([row.numbers for row in rows.values()], list(rows))
        table = table.assign(**{ADJUSTED: values})[["Df", ADJUSTED, "F", "Pr(>F)"]]
        title = "Tests of the fractions of a variation partitioning"
        moved = "the tested sets" if fit.method.unimodal else "the response"
        heading = [
            title,
            f"Permuted: residuals of {moved} on the sets after |",
            *resolved.scheme.lines(),
        ]
        what = "Each testable fraction was tested in its own partial model"
        about = describe.tested(
            self._account(), title, what, resolved.scheme, tester.permuted, True
        )
        return Anova(
            table, nulls(rows), resolved.scheme.seed, heading, about, (*reasons(rows), _SHARED)
        )

    def _columns(self, mask: int) -> Matrix:
        sets = list(self._sets.values())
        return np.hstack([sets[0][:, :0], *(sets[k] for k in algebra.members(mask))])

    def _union(self, mask: int) -> float:
        position = algebra.by_size(len(self._sets)).index(mask) if mask else None
        return 0.0 if position is None else float(self.unions[ADJUSTED].iloc[position])

    def _parse(self, text: str) -> tuple[int, int]:
        if " & " in text:
            raise OptionError(_SHARED)
        names, masks = list(self._sets), []
        for side in text.partition("|")[::2]:
            parts = (
                [side.strip()]
                if side.strip() in names
                else [p.strip() for p in side.split("+") if p.strip()]
            )
            check_known("set", parts, names)
            masks.append(sum({1 << names.index(part) for part in parts}))
        if not masks[0] or masks[0] & masks[1]:
            raise OptionError(f"'{text}' must name the sets to test, then | and other sets.")
        return masks[0], masks[1]

    def plot(
        self,
        kind: Literal["venn", "upset"] | None = None,
        *,
        digits: int = 3,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the fractions.

        Parameters
        ----------
        kind
            A Venn diagram, for up to four sets and then the default; or an UpSet chart.
        digits
            Decimal places of the values.
        ax
            Where to draw; by default a new figure.
        """
        from canonpy.plot import sets

        names, values = list(self._sets), self.fractions[ADJUSTED]
        if values.isna().any():
            raise OptionError(
                "the fractions are undefined, since there are too few rows for the sets."
            )
        if kind == "venn" and len(names) > 4:
            raise OptionError(f"a Venn diagram can't show {len(names)} sets; use kind='upset'.")
        masks = algebra.fraction_order(len(names))
        inside = pd.DataFrame(
            [[bool(m >> k & 1) for k in range(len(names))] for m in masks], columns=names
        )
        draw = sets.venn if kind == "venn" or (kind is None and len(names) <= 4) else sets.upset
        return draw(inside, values.to_numpy()[: len(masks)], values.iloc[len(masks) :], digits, ax)


def _joined(names: Sequence[str], mask: int, separator: str) -> str:
    return separator.join(names[k] for k in algebra.members(mask))


def _testable(count: int) -> list[tuple[int, int]]:
    """(tested, given) masks, the unique fractions first."""
    whole, singles = (1 << count) - 1, [1 << k for k in range(count)]
    unions = algebra.by_size(count) if count <= 4 else [*singles, whole]
    partial = [
        (one, given) for one in singles for given in unions * (count <= 4) if not one & given
    ]
    return list(
        dict.fromkeys(
            [*((one, whole ^ one) for one in singles), *((u, 0) for u in unions), *partial]
        )
    )


def check_count(count: int) -> None:
    if count < 2:
        raise OptionError(f"a partitioning needs at least two sets of predictors, not {count}.")
    if count > limits.SETS:
        raise LimitError(f"{count} sets are more than the limit, {limits.SETS}. Group them.")


def partition(fit: Fit, sets: Mapping[str, Matrix], contents: Mapping[str, str]) -> Partition:
    """Partition the response of `fit` between `sets` of raw columns, after its conditions."""
    names, weights, given = list(sets), fit.weights, fit.solution.conditions.vectors
    check_count(len(names))
    everything = np.hstack(
        [given, design_basis(np.hstack(list(sets.values())), weights, given).vectors]
    )
    limits.reserve(
        everything.shape[1] ** 2, 2 ** len(names), "This partitioning", "Use fewer sets.", copies=1
    )
    bases = [
        everything.T @ design_basis(columns, weights, given).vectors for columns in sets.values()
    ]
    spans = algebra.union_spans(everything.T @ given, bases)
    df = np.array([span.shape[1] for span in spans]) - given.shape[1]
    plain, corrected = adjusted(fit, everything, spans)
    _warn_of_overlap(sets, df, fit.solution.df_residual + fit.solution.constraints.rank)
    unions = {"Df": df, "R.squared": plain - plain[0], ADJUSTED: corrected - corrected[0]}
    each = {column: algebra.individual(values) for column, values in unions.items()}
    masks, order = algebra.by_size(len(names)), algebra.fraction_order(len(names))
    fractions = pd.DataFrame(
        {c: v[order] for c, v in each.items()}, [_joined(names, m, " & ") for m in order]
    )
    fractions["Df"] = fractions["Df"].where([mask.bit_count() == 1 for mask in order]).astype(float)
    fractions["Testable"] = fractions["Df"] > 0
    if given.size:
        fractions.loc["Conditioned"] = [given.shape[1], plain[0], corrected[0], False]
    fractions.loc["Residuals"] = [np.nan, 1 - plain[-1], 1 - corrected[-1], False]
    if len(names) <= 4:
        letters = [f"[{chr(ord('a') + k)}]" for k in range(len(order) + 1)]
        fractions.insert(0, "Letter", [*letters[:-1], *[""] * bool(given.size), letters[-1]])
    contributed = algebra.shares(each[ADJUSTED])
    shares = {"Unique": each[ADJUSTED][masks[: len(names)]], "Contributed": contributed}
    return Partition(
        fractions,
        pd.DataFrame(
            {c: v[masks] for c, v in unions.items()}, [_joined(names, m, " + ") for m in masks]
        ),
        pd.DataFrame(shares, names).assign(
            Proportion=lambda t: t["Contributed"] / t["Contributed"].sum()
        ),
        fit,
        dict(sets),
        dict(contents),
    )


def _warn_of_overlap(sets: Mapping[str, Matrix], df: Matrix, room: int) -> None:
    """Name the smallest unions that are saturated, or whose sets are collinear."""
    names, widths = list(sets), [columns.shape[1] for columns in sets.values()]
    saturated: list[int] = []
    collinear: list[int] = []
    for mask in algebra.by_size(len(names)):
        members = algebra.members(mask)
        expected = widths[members[0]] if len(members) == 1 else sum(df[1 << k] for k in members)
        found = saturated if df[mask] >= room else collinear if df[mask] < expected else None
        if found is not None and not any(
            m & mask == m and (found is saturated or m.bit_count() > 1) for m in found
        ):
            found.append(mask)
    if collinear:
        warn(
            f"collinear predictors in {listed(_joined(names, m, ' + ') for m in collinear)}: "
            "degrees "
            "of freedom count them once, and what two sets both hold can be unique to neither.",
            AliasWarning,
        )
    if saturated:
        warn(
            f"too few rows for {listed(_joined(names, m, ' + ') for m in saturated)}: no residual "
            "degrees of freedom are left, so adjusted R² is undefined. Use fewer predictors."
        )
