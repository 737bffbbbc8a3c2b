"""The definitions of the tests, refitted for every permutation, as the check on the kernel."""

import numpy as np


def prepared(y, weighted):
    """The response matrix and the row weights."""
    y = np.asarray(y, float)
    if not weighted:
        return (y - y.mean(axis=0)) / np.sqrt(len(y) - 1), np.full(len(y), 1 / len(y))
    expected = np.outer(y.sum(axis=1), y.sum(axis=0)) / y.sum() ** 2
    return (y / y.sum() - expected) / np.sqrt(expected), y.sum(axis=1) / y.sum()


def fitted(e, x, weights):
    """By weighted least squares on the centred columns of `x`."""
    z = np.sqrt(weights)[:, None] * (x - weights @ x)
    return z @ np.linalg.lstsq(z, e, rcond=1e-9)[0]


def permuted(e, x, w, weights, model, permutation):
    """The response and the predictors of one permutation."""
    if model == "predictors":
        root = np.sqrt(weights)[:, None]
        weighted = root * (x - weights @ x)
        return e, ((weighted - fitted(weighted, w, weights)) / root)[np.argsort(permutation)]
    removed = {"direct": w[:, :0], "reduced": w, "full": np.hstack([w, x])}[model]
    return (e - fitted(e, removed, weights))[permutation], x


def f_of_columns(e, x, w, weights, before, tested):
    """F of the columns `tested` after those `before`, against the residual of all of `x`."""

    def squares(columns):
        return (fitted(e, np.hstack([w, x[:, columns]]), weights) ** 2).sum()

    df = len(e) - 1 - x.shape[1] - w.shape[1]
    residual = (e**2).sum() - squares(slice(None))
    return (squares([*before, *tested]) - squares(list(before))) / len(tested) / (residual / df)


def f_of_first_axis(e, x, w, weights, df, forward):
    left = e - fitted(e, w, weights)
    explained = fitted(left, np.hstack([w, x]), weights)
    first = np.linalg.svd(explained, compute_uv=False)[0] ** 2
    return first * df / ((left**2).sum() - (first if forward else (explained**2).sum()))
