"""Sentences for a methods paragraph, made from what was really run."""

from canonpy.display.result import Account
from canonpy.engine.shared_model import Permuted
from canonpy.errors import counted, listed
from canonpy.formula.syntax import Call
from canonpy.inference.pseudo_f import SOURCES, what_is_permuted
from canonpy.model.fit import Fit
from canonpy.model.rsquare import PERMUTATIONS, SEED
from canonpy.permutation import spatial_null
from canonpy.permutation.plan import Scheme

_TRANSFORMATIONS = {
    "hellinger": "Hellinger transformation",
    "wisconsin": "Wisconsin double standardization",
}
_CODINGS = {"treatment": "dummy", "helmert": "Helmert", "sum": "sum-to-zero", "poly": "polynomial"}


def title(fit: Fit) -> str:
    """`partial redundancy analysis (RDA)`."""
    terms = fit.design.terms
    return ("partial " if terms.conditions else "") + fit.method.titles[not terms.constraints]


def response(fit: Fit) -> tuple[list[str], list[str]]:
    """Sentences about the response and its rows, and their sources."""
    left, sources = fit.spec.formula.left, [fit.method.source]
    size = counted(fit.n, "site")
    if fit.prepared.columns is not None:
        size += f" and {counted(len(fit.species), 'variable')}"
    sentences = [f"The response, {fit.spec.response_name}, had {size}."]
    if isinstance(left, Call) and left.function != "cbind":
        how = _TRANSFORMATIONS.get(left.function, f"transformation {left}")
        sentences.append(f"It was analysed after the {how}.")
    steps = f"{left if isinstance(left, Call) else ''} {list(fit.sites.histories.values())}".lower()
    sources += ["legendre2001"] if "hellinger" in steps or "chord" in steps else []
    if fit.prepared.inertia == "correlations":
        sentences.append("Its columns were standardized to unit variance.")
    elif fit.prepared.embedding is not None:
        sentences.append(f"Its variation was measured by the {fit.prepared.inertia}.")
    return [*sentences, *fit.prepared.notes, *fit.sites.methods()], sources


def coding(fit: Fit) -> list[str]:
    """A sentence about the coding of the factors, if there are any."""
    design, by_coding = fit.design, dict[str, list[str]]()
    for name, factor in design.factors(design.terms.nodes).items():
        kind = factor.coding or ("poly" if factor.ordered else "treatment")
        by_coding.setdefault(_CODINGS[kind], []).append(name)
    parts = [
        f"{kind} coding for {listed(names, quote=False, most=20)}"
        for kind, names in by_coding.items()
    ]
    return [f"We used {' and '.join(parts)}."] if parts else []


def adjustment(fit: Fit) -> list[str]:
    """A sentence about adjusted R²."""
    way = "Ezekiel's formula"
    if fit.method.permuted == "predictors":
        way = f"{PERMUTATIONS} permutations of the predictors (seed {SEED})"
    return [f"R² was adjusted by {way}."]


def model(fit: Fit) -> Account:
    """The account of a fitted model."""
    sentences, sources = response(fit)
    first = f"The model {fit.spec.formula} was fitted by {title(fit)}."
    name = title(fit)
    adjusted = adjustment(fit) if fit.solution.constraints.rank else []
    return Account(
        name[0].upper() + name[1:], [first, *sentences, *coding(fit), *adjusted], sources
    )


def tested(
    about: Account,
    title: str,
    what: str,
    scheme: Scheme,
    permuted: Permuted,
    conditioned: bool,
    robust: bool = False,
    own: bool = False,
) -> Account:
    """An account with a sentence added about a permutation test of `what`."""
    resampling = f"{scheme.phrase()} of {what_is_permuted(permuted, conditioned, own)}"
    sentence = f"{what} by the pseudo-F statistic, with {resampling}."
    sources = [SOURCES[permuted]] if conditioned or own or permuted == "predictors" else []
    sources += ["wagner2015"] if scheme.design == spatial_null.NAME else []
    if robust:
        sentence = (
            f"{what} by a pseudo-F that is robust to unequal spreads, with {resampling}. The "
            "signs of independent units were flipped too, and the larger p is given."
        )
        sources.append("anderson2017")
    return Account(title, [*about.methods, sentence], about.sources + sources)
