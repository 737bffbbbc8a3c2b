from tests.refusals import refusals

test_a_wrong_call_names_its_cause = refusals("""
cp.vegdist(Y, "bray", pseudocount=1)  # 'aitchison' distance only
cp.vegdist(Y, "sorensen", binary=False)  # is binary
cp.vegdist(Y, "mahalanobis")  # 30 variables and 20 sites
cp.vegdist(env.assign(name=Y.index), "gower")  # different level in every row
cp.decostand(Y, "clr")  # need positive values
cp.decostand(Y, "total", pseudocount=1)  # 'clr' only
cp.rda("decostand(Y, 'rank', 2) ~ A1", env).predict(Y[:2], "wa")  # ranks can't be extended
""")
