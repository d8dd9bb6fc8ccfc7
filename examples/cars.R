# mvb-rscript examples/cars.R
library(MVB)
library(oem)

# Do a car's engine shape and its transmission go together, given its weight?
summary(mvbfit(cbind(vs, am) ~ wt, mtcars, moderators = character()))

set.seed(1)
summary(cv.oem(as.matrix(mtcars[, -1]), mtcars$mpg, penalty = "lasso", nfolds = 4))
