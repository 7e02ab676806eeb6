# Cross-validated glmnet, for prediction.py. Arguments: the family, a file of y, time and the
# columns, a file with each training set's rows on a line, the number of folds, and a file to write.
# Each line of that has a training set's number, a method, and its intercept and coefficients.
suppressMessages(library(glmnet))
arguments <- commandArgs(TRUE)
family <- arguments[1]
data <- as.matrix(read.csv(arguments[2], header = FALSE))
sets <- strsplit(readLines(arguments[3]), " ")
lines <- character()
for (number in seq_along(sets)) {
  rows <- data[as.integer(sets[[number]]) + 1, ]
  y <- if (family == "cox") survival::Surv(rows[, 2], rows[, 1]) else rows[, 1]
  # The rows are in random order, so these folds are random, but for sharing the events equally.
  folds <- if (family == "gaussian") seq_len(nrow(rows)) else rank(rows[, 1], ties.method = "first")
  fit <- function(...) {
    cv.glmnet(rows[, -(1:2)], y, family = family, foldid = folds %% as.integer(arguments[4]) + 1, ...)
  }
  lasso <- fit(alpha = 1)
  # With the default ratio, ridge's path can end before its best penalty.
  found <- list(
    "lasso" = coef(lasso, "lambda.min"), "lasso (1 SE)" = coef(lasso, "lambda.1se"),
    "elastic net" = coef(fit(alpha = 0.5), "lambda.min"),
    "ridge regression" = coef(fit(alpha = 0, lambda.min.ratio = 1e-6), "lambda.min")
  )
  for (name in names(found)) {
    values <- c(if (family == "cox") 0, as.numeric(found[[name]]))
    lines <- c(lines, paste(c(number - 1, name, values), collapse = ","))
  }
}
writeLines(lines, arguments[5])
