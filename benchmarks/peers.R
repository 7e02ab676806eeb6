# Times one R package on the terms in a file. Usage: Rscript peers.R TASK DATA.csv SETTING
# The setting is "openmp" or empty for glmBfp, a prior for glmBfp-data, and the moves for BAS-MCMC.
# Prints the seconds of CPU and by the clock, then the inclusion probabilities.
arguments <- commandArgs(trailingOnly = TRUE)
task <- arguments[1]
data <- read.csv(arguments[2])
setting <- if (length(arguments) > 2) arguments[3] else ""
terms <- setdiff(names(data), "DAY30")

if (startsWith(task, "glmBfp")) {
  by_test <- task == "glmBfp"
  suppressMessages(library(glmBfp))
  for (name in intersect(c("KILLIP", "SMK"), terms)) data[[name]] <- factor(data[[name]])
  formula <- reformulate(sprintf("uc(%s)", terms), "DAY30")
  priors <- list(gPrior = HypergPrior(a = 4), modelPrior = "dependent")
  # It warns that the formula has no fractional polynomial.
  invisible(capture.output(time <- suppressWarnings(system.time(
    fit <- glmBayesMfp(formula, data = data, family = binomial, tbf = by_test,
                       empiricalBayes = by_test || setting == "local-eb",
                       priorSpecs = priors, method = "exhaustive", nModels = 1,
                       useOpenMP = setting == "openmp", verbose = FALSE)
  ))))
  probabilities <- attr(fit, "inclusionProbs")[terms]
} else {
  # BAS selects columns, not terms, so the two factors stay single numeric columns.
  suppressMessages(library(BAS))
  set.seed(1)
  settings <- if (task == "BAS") {
    list(method = "deterministic", n.models = 2^length(terms))
  } else {
    list(method = "MCMC", MCMC.iterations = as.integer(setting), burnin.iterations = 1000L)
  }
  time <- system.time(fit <- do.call(bas.glm, c(list(
    reformulate(terms, "DAY30"), data = data, family = binomial(),
    betaprior = testBF.prior(g = nrow(data)), modelprior = beta.binomial(1, 1)
  ), settings)))
  probabilities <- fit$probne0[-1]
}
cat(time[["user.self"]] + time[["sys.self"]], time[["elapsed"]], probabilities, "\n")
