from tests.refusals import refusals

test_a_wrong_call_names_its_cause = refusals("""
cp.anova(Y)  # takes models
cp.anova(m, m, by="terms")  # for one model
cp.pca("Y ~ A1", data=env)  # use rda()
m.plot(choices=1)  # needs two axes
m.plot(envfit=env)  # a result of cp.envfit()
m.plot(envfit=cp.envfit(c, "~ A1"))  # make one of this model
""")
