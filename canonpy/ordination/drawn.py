"""The part of `Ordination` that draws."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from canonpy.arrays import TableLike
from canonpy.display.result import Account
from canonpy.inference import describe
from canonpy.model.scaling import Const, Scaling, ScalingName
from canonpy.model.scores import Choices
from canonpy.options import check_range
from canonpy.ordination import drawing
from canonpy.ordination.described import Described

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Drawn(Described):
    def _account(self) -> Account:
        caption = (
            "Ordination diagram in scaling 2. Grey points are sites, italic names are the "
            "best-fitted "
            "species, diamonds are centroids of factor levels, and arrows, read on the top and "
            "right "
            "axes, are quantitative constraints. Each axis gives its share of the total inertia."
        )
        figures: dict[str, Any] = {
            caption: self.plot,
            "Eigenvalues of the first axes.": self.screeplot,
        }
        return replace(describe.model(self._fit), figures=figures if self._fit.available(1) else {})

    def plot(
        self,
        display: str | Iterable[str] | None = None,
        *,
        choices: Choices = (1, 2),
        scaling: ScalingName = 2,
        hill: bool = False,
        correlation: bool = False,
        const: Const = None,
        color: TableLike = None,
        shape: TableLike = None,
        outline: str | Iterable[str] | None = None,
        envfit: Any = None,
        style: Mapping[str, Mapping[str, Any]] | None = None,
        names: Mapping[Any, str] | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the triplot, on equal axes that give their share of the total inertia.

        Parameters
        ----------
        display
            The layers, from `"sites"`, `"lc"`, `"species"`, `"bp"` and `"cn"`; by default all
            but `"lc"`. With both kinds of sites, arrows lead from `"lc"` to `"sites"`.
        choices, scaling, hill, correlation, const
            As in `scores`. With one constrained axis, the second is the first residual one.
        color, shape
            A factor or a number that marks the sites: a column of the data, or values.
        outline
            Any of `"hull"`, `"ellipse"` (95% of a normal population) and `"spider"`, for the
            groups of `color` or `shape`.
        envfit
            A result of `envfit` on the same axes, to overlay.
        style
            For each layer, any of `color`, `marker`, `size`, `alpha`, `linewidth`, `fontsize`,
            `fontstyle` and `labels`. The last is True, False, a list, or the most to label: by
            default 15 species (the best fitted), and sites if there are no more than 30.
        names
            Other texts for labels.
        ax
            Where to draw; by default a new figure.

        Examples
        --------
        >>> m = cp.cca("dune ~ A1 + Management", dune_env)
        >>> m.plot(color="Management", outline="hull", style={"sites": {"labels": False}})
        <Axes: xlabel='CCA1 (15.1%)', ylabel='CCA2 (11.2%)'>
        """
        from canonpy.plot.diagram import Diagram

        fit, scale = self._fit, Scaling(scaling, hill, correlation, const)
        axes, shown = drawing.plane(fit, choices), drawing.layers(fit, display)
        marks = fit.sites.series(color, "color"), fit.sites.series(shape, "shape")
        diagram = Diagram(ax, style, names)
        drawing.draw_sites(diagram, axes, scale, shown, *marks, outline)
        if "species" in shown:
            drawing.draw_species(diagram, axes, scale)
        drawing.draw_constraints(diagram, axes, scale, shown)
        if envfit is not None:
            drawing.draw_envfit(diagram, axes, scale, shown, envfit)
        return drawing.finish(diagram, axes)

    def screeplot(
        self, *, count: int = 12, bstick: bool = True, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the eigenvalues as bars.

        Parameters
        ----------
        count
            The number of axes to show.
        bstick
            Whether to draw what a randomly broken stick gives the unconstrained axes.
        ax
            Where to draw; by default a new figure.
        """
        check_range("count", count, 1)
        return drawing.screeplot(self._fit, count, bstick, ax)

    def rankplot(
        self,
        variable: str,
        *,
        choices: Choices = (1, 2),
        scaling: ScalingName = 2,
        style: Mapping[str, Mapping[str, Any]] | None = None,
        names: Mapping[Any, str] | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the species projected on the arrow of one constraint, which ranks them along it.

        Parameters
        ----------
        variable
            A quantitative constraint.
        choices, scaling, style, names, ax
            As in `plot`.

        References
        ----------
        ter Braak (1986), Ecology 67, 1167-1179, Fig. 1.
        """
        from canonpy.plot.diagram import Diagram

        axes, scale = drawing.plane(self._fit, choices), Scaling(scaling)
        diagram = Diagram(ax, style, names)
        drawing.draw_ranking(diagram, axes, scale, variable)
        return drawing.finish(diagram, axes)
