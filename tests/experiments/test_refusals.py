from tests.refusals import refusals

test_a_wrong_call_names_its_cause = refusals("""
cp.betadisper(d, [0] * 19 + [1])  # there is one in group '1'
cp.betadisper(d, np.arange(20) // 2).test()  # no more than two sites
cp.manova("Y ~ 1", env)  # no term to test
cp.manova("Y ~ A1", env).dispersion()  # has no factor
cp.manova("Y ~ Use", env).simple_effects("Use", "Use")  # within its own levels
cp.manova("Y ~ Use + A1", env, random="A1")  # write factor(A1)
cp.manova("Y ~ " + ":".join(f"I(A1 > {3 + k / 9})" for k in range(13)), env)  # at most 12 factors
cp.prc(Y, [0, 1] * 10, [0] * 19 + [1])  # not sampled at time '1'
cp.prc(Y, [0, 1] * 10, [0, 0, 1, 1] * 5, plots=[0] * 20)  # one treatment
""")
