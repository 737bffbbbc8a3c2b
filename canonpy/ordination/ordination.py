"""`Ordination`, put together from its parts."""

from canonpy.ordination.applied import Applied
from canonpy.ordination.built import Built
from canonpy.ordination.tested import Tested


class Ordination(Tested, Built, Applied):
    """A fitted RDA, CCA or db-RDA, or one of their unconstrained or partial forms.

    Attributes
    ----------
    steps
        The path of the selection that gave this model; None if no selection did.
    """
