# Times one R package on GUSTO West. Usage: Rscript peers.R TASK DATA.csv [ITERATIONS or PRIOR]
# Prints the seconds, then the inclusion probabilities.
arguments <- commandArgs(trailingOnly = TRUE)
task <- arguments[1]
data <- read.csv(arguments[2])
terms <- setdiff(names(data), "DAY30")

if (startsWith(task, "glmBfp")) {
  by_test <- task == "glmBfp"
  if (!by_test) terms <- terms[1:10]
  suppressMessages(library(glmBfp))
  data$KILLIP <- factor(data$KILLIP)
  data$SMK <- factor(data$SMK)
  formula <- reformulate(sprintf("uc(%s)", terms), "DAY30")
  priors <- list(gPrior = HypergPrior(a = 4), modelPrior = "dependent")
  invisible(capture.output(time <- system.time(
    fit <- glmBayesMfp(formula, data = data, family = binomial, tbf = by_test,
                       empiricalBayes = by_test || arguments[3] == "local-eb",
                       priorSpecs = priors, method = "exhaustive", nModels = 100,
                       useOpenMP = FALSE, verbose = FALSE)
  )))
  probabilities <- attr(fit, "inclusionProbs")[terms]
} else {
  # BAS selects columns, not terms, so the two factors stay single numeric columns.
  suppressMessages(library(BAS))
  set.seed(1)
  settings <- if (task == "BAS") {
    list(method = "BAS", n.models = 2^length(terms))
  } else {
    list(method = "MCMC", MCMC.iterations = as.integer(arguments[3]), burnin.iterations = 1000L)
  }
  time <- system.time(fit <- do.call(bas.glm, c(list(
    reformulate(terms, "DAY30"), data = data, family = binomial(),
    betaprior = testBF.prior(g = nrow(data)), modelprior = beta.binomial(1, 1)
  ), settings)))
  probabilities <- fit$probne0[-1]
}
cat(time[["elapsed"]], probabilities, "\n")
