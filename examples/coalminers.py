"""The main job: how does age act on two symptoms of 18,282 coal miners, and on their pair?"""

import mvb

miners = mvb.datasets.coalminers()
fit = mvb.mvblps(
    "breathless + wheeze ~ I((age - 42) / 5)", data=miners, weights="count", tuning="bgacv"
)
print(fit.summary())
