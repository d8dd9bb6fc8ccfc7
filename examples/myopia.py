"""Which clusters of risk factors predict that myopia progresses, and could noise do as well?"""

import mvb

fit = mvb.patternsearch("progression ~ catct + pky + vtm", data=mvb.datasets.myopia())
print(fit.summary(), end="\n\n")
print(fit.scramble(50, rng=0).summary())
