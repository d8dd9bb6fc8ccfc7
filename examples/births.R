# Run it with: mvb-rscript examples/births.R
library(oem)
library(MVB)

births <- MASS::birthwt
x <- as.matrix(births[, c("age", "lwt", "smoke", "ptl", "ht", "ui", "ftv")])
folds <- rep(1:5, length.out = nrow(x))

# Which of the mother's traits predict the baby's weight?
lasso <- cv.oem(x, births$bwt, penalty = "lasso", foldid = folds)
print(round(lasso$lambda.min, 1))
print(round(predict(lasso, type = "coefficients", s = "lambda.min")[, 1], 1))

# Do a low birth weight and an irritable uterus go together?
y <- as.matrix(births[, c("low", "ui")])
joint <- mvbfit(cbind(1, births$smoke), y, maxOrder = 2)
print(round(joint$beta, 2))
