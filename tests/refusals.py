"""A table of calls, each with the words of its error, as one test."""

import numpy as np
import pandas as pd
import pytest

import canonpy as cp

NAMES = {"cp": cp, "np": np, "pd": pd} | {n: cp.datasets.load(n) for n in cp.datasets.names()}
NAMES |= {"Y": NAMES["dune"], "env": NAMES["dune_env"], "d": cp.vegdist(NAMES["dune"])}
NAMES |= {
    "m": cp.rda("Y ~ A1 + Use", NAMES["env"], context=NAMES),
    "c": cp.cca("Y ~ A1 + Use", NAMES["env"], context=NAMES),
    "partial": cp.rda("Y ~ A1 + Condition(Use)", NAMES["env"], context=NAMES),
    "of_d": cp.dbrda("d ~ A1", NAMES["env"], context=NAMES),
}


def run(call):
    return eval(call, dict(NAMES))  # noqa: S307


def refusals(table):
    """Each line is `call  # words`; after `#!` they are the words of a warning."""

    @pytest.mark.parametrize("line", [line.strip() for line in table.strip().splitlines()])
    def test(line):
        call, _, words = line.rpartition("  #")
        if words.startswith("!"):
            with pytest.warns(cp.CanonpyWarning) as caught:
                run(call)
            assert any(words[1:].strip() in str(warning.message) for warning in caught)
        else:
            with pytest.raises(cp.CanonpyError) as error:
                run(call)
            assert words.strip() in str(error.value)

    return test
