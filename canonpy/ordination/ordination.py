"""`Ordination`, put together from its parts."""

from canonpy.formula.names import Context
from canonpy.formula.parser import parse
from canonpy.model.regression import warn_of_aliases
from canonpy.ordination.drawn import Drawn
from canonpy.ordination.tested import Tested


class Ordination(Tested, Drawn):
    """A fitted RDA, CCA or db-RDA, or one of their unconstrained or partial forms."""

    def update(self, formula: str, *, context: Context = None) -> "Ordination":
        """Fit a changed formula to the model's own data, with the same options.

        Parameters
        ----------
        formula
            A dot stands for what is on that side now.
        context
            More variables and functions, by name.

        Examples
        --------
        >>> cp.rda("dune ~ A1 + Use", dune_env).update(". ~ . - Use + Condition(Management)").formula
        'dune ~ A1 + Condition(Management)'
        """
        fit = self._fit.refit(self._fit.spec.updated(parse(formula), context))
        warn_of_aliases(fit)
        return Ordination(fit)
