from tests.refusals import refusals

test_a_wrong_call_names_its_cause = refusals("""
m.plot(outline="hull")  # needs groups
cp.pca(mite).plot(color=np.arange(70).astype(str))  # too many to tell
cp.decorana(Y).plot(choices=1)  # needs two axes
m.plot(style={"sites": "red"})  # a dict for each layer
m.plot(style={"sites": {"color": "reddish"}})  # is not a colour
m.plot(ax=3)  # matplotlib Axes
cp.coca(Y, Y).plot(ax=[m.plot()])  # has 2 panels
""")
