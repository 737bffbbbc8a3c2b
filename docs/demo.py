"""What `make demo` runs: does depth structure the reef's fishes, once substrate is allowed for?"""

import canonpy as cp

Y, env = cp.datasets.load("reef"), cp.datasets.load("reef_env")
m = cp.rda("Y ~ depth + Condition(substrate)", data=env)
for result in (m.summary(), m.anova(by="axis", seed=1), m.anova(by="terms", seed=1)):
    print(result, end="\n\n")
m.plot().figure.savefig("triplot.png", dpi=150)
print("The triplot is in triplot.png.")
