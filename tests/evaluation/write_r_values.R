# Writes simulated rows with fixed predictions, and what R finds in them, to reference/evaluation.
# Run it in the tests' folder. It needs jsonlite, metafor, pROC, riskRegression, rms and sandwich.
suppressMessages({library(survival); library(rms); library(riskRegression); library(sandwich)})
set.seed(14)
n <- 400
centre <- sample(5, n, TRUE)
lp <- round(rnorm(n), 1)  # predictions tie, and so do times
true <- 0.8 * lp + 0.1 * lp^2 + (centre - 3) / 3
ends <- ceiling(10 * rexp(n, 0.2 * exp(true))) / 10
lost <- ceiling(10 * runif(n, 0, 9)) / 10
d <- data.frame(
  centre, lp, p = plogis(lp - 0.7), y = rbinom(n, 1, plogis(true - 0.5)),
  time = pmin(ends, lost), dead = as.integer(ends <= lost), risk = 1 - exp(-0.7 * exp(lp)),
  arm = rbinom(n, 1, 0.5), years = round(runif(n, 0.5, 2), 1), real = round(true + rnorm(n), 3)
)
d$count <- rnbinom(n, 3, mu = d$years * exp(true))
d$entry <- floor(10 * d$time * runif(n, 0, 0.9)) / 10
d$grade <- findInterval(true + rlogis(n), c(-0.5, 1))
d$trials <- sample(2:9, n, TRUE)
d$cured <- rbinom(n, d$trials, plogis(true - 0.5))
write.csv(d, "reference/evaluation/rows.csv", row.names = FALSE)
d <- read.csv("reference/evaluation/rows.csv")
horizon <- 4

# Each metric is an estimate and its standard error.
pair <- function(value, error) unname(c(value, error))
coefficient <- function(fit, k, covariance = vcov(fit)) pair(coef(fit)[k], sqrt(covariance[k, k]))
robust <- function(fit, k) coefficient(fit, k, vcovHC(fit, "HC3"))
ordering <- function(...) with(concordance(...), pair(concordance, sqrt(var)))
area <- function(y, p) {
  curve <- pROC::roc(y, p, direction = "<", quiet = TRUE)
  pair(pROC::auc(curve), sqrt(pROC::var(curve, method = "delong")))
}
mean_of <- function(x) pair(mean(x), sd(x) / sqrt(n) * sqrt((n - 1) / n))
knots <- function(x) quantile(x, seq(0.05, 0.95, length.out = 4))
tight <- glm.control(1e-14, 100)
shown <- function(x) quantile(x, c(0.005, 0.995), type = 1)  # the ends of the curve
band <- function(fit, se) as.vector(outer(se, c(0, -1, 1)) * qnorm(0.975) + fit)

d$eta <- qlogis(d$p)
at <- knots(d$eta)
smooth <- glm(y ~ rcspline.eval(eta, at, inclx = TRUE), binomial, d, control = tight)
scored <- Score(list(d$p), y ~ 1, d, summary = "ipa")
binary <- list(
  auc = area(d$y, d$p),
  calibration_slope = coefficient(glm(y ~ eta, binomial, d, control = tight), 2),
  calibration_intercept = robust(glm(y ~ offset(eta), binomial, d, control = tight), 1),
  observed_expected = mean(d$y) / mean(d$p),
  ici = mean(abs(fitted(smooth) - d$p)),
  log_score = mean_of(-dbinom(d$y, 1, d$p, log = TRUE)),
  brier_score = mean_of((d$y - d$p)^2),
  scaled_brier_score = scored$Brier$score$IPA[2]
)
binary_band <- with(predict(smooth, data.frame(eta = shown(d$eta)), se.fit = TRUE), plogis(band(fit, se.fit)))

clustered <- function(formula) glm(formula, quasibinomial, d, control = tight)
quasi <- list(
  calibration_slope = robust(clustered(cbind(cured, trials - cured) ~ eta), 2),
  calibration_intercept = robust(clustered(cbind(cured, trials - cured) ~ offset(eta)), 1)
)

d$mu <- d$years * exp(d$lp)
counted <- function(formula) glm(formula, poisson, d, control = tight)
count <- list(
  concordance = ordering(count ~ round(mu, 9), d),
  calibration_slope = robust(counted(count ~ lp + offset(log(years))), 2),
  calibration_intercept = robust(counted(count ~ offset(log(mu))), 1),
  observed_expected = sum(d$count) / sum(d$mu),
  ici = mean(abs(fitted(counted(count ~ rcs(log(mu), knots(log(mu))))) - d$mu)),
  deviance = mean_of(poisson()$dev.resids(d$count, d$mu, 1)),
  log_score = mean_of(-dpois(d$count, d$mu, log = TRUE))
)
real <- list(
  concordance = ordering(real ~ lp, d),
  calibration_slope = robust(lm(real ~ lp, d), 2),
  calibration_intercept = robust(lm(I(real - lp) ~ 1, d), 1),
  ici = mean(abs(fitted(ols(real ~ rcs(lp, knots(lp)), d)) - d$lp)),
  mse = mean_of((d$real - d$lp)^2),
  mae = mean_of(abs(d$real - d$lp)),
  r_squared = 1 - sum((d$real - d$lp)^2) / sum((d$real - mean(d$real))^2)
)
ordinal <- list(
  concordance = ordering(grade ~ lp, d),
  "auc (above 1)" = area(d$grade > 1, d$lp),
  "calibration_slope (above 0)" = coefficient(glm(grade > 0 ~ lp, binomial, d, control = tight), 2)
)

whole <- function(formula, ...) list(
  concordance = ordering(formula, d, reverse = TRUE),
  calibration_slope = coefficient(coxph(formula, d, ...), 1)
)
d$eta <- log(-log(1 - d$risk))
at <- knots(d$eta)
smooth <- coxph(Surv(time, dead * (time <= horizon)) ~ rcspline.eval(eta, at, inclx = TRUE), d)
by_horizon <- function(rows) summary(survfit(smooth, rows), times = horizon)
cox_band <- with(by_horizon(data.frame(eta = shown(d$eta))), {
  1 - exp(-exp(band(log(-log(c(surv))), c(std.err / surv / -log(surv)))))
})
# Score counts those censored at its time as lost, so it gets the moment before the next time.
moved <- transform(d, time = time + 0.05 * (time == horizon & dead == 0))
scored <- Score(list(cbind(d$risk)), Hist(time, dead) ~ 1, moved, times = horizon, summary = "ipa", cens.model = "km")
cox <- c(whole(Surv(time, dead) ~ lp), list(
  harrell_c = ordering(Surv(time, dead) ~ lp, d, reverse = TRUE, ymax = horizon),
  uno_c = ordering(Surv(time, dead) ~ lp, d, reverse = TRUE, ymax = horizon, timewt = "n/G2"),
  auc = with(scored$AUC$score, pair(AUC, se)),
  brier_score = with(scored$Brier$score[2], pair(Brier, se)),
  scaled_brier_score = scored$Brier$score$IPA[2],
  observed_expected = (1 - summary(survfit(Surv(time, dead) ~ 1, d), horizon)$surv) / mean(d$risk),
  ici = mean(abs(1 - by_horizon(d)$surv - d$risk))
))

pooled <- function(by_centre, back) {
  fit <- metafor::rma(by_centre[1, ], sei = by_centre[2, ], test = "adhoc", control = list(threshold = 1e-12))
  found <- predict(fit, transf = back, pi.type = "riley")
  with(found, c(pred, ci.lb, ci.ub, pi.lb, pi.ub, sqrt(fit$tau2), fit$I2 / 100, fit$k))
}
centres <- split(d, d$centre)
meta <- list(
  auc = pooled(sapply(centres, function(x) {
    found <- area(x$y, x$p)
    c(qlogis(found[1]), found[2] / found[1] / (1 - found[1]))
  }), plogis),
  calibration_intercept = pooled(sapply(centres, function(x) {
    robust(glm(y ~ offset(qlogis(p)), binomial, x, control = tight), 1)
  }), identity)
)

values <- list(
  binary = binary, quasi = quasi, count = count, real = real, ordinal = ordinal, cox = cox,
  strata = whole(Surv(time, dead) ~ lp + strata(arm), ties = "breslow"),
  entry = whole(Surv(entry, time, dead) ~ lp + strata(arm)),
  offset = list(calibration_slope = coefficient(coxph(Surv(time, dead) ~ I(lp - years) + offset(years), d), 1)),
  bands = list(binary = binary_band, cox = cox_band), pooled = meta
)
jsonlite::write_json(values, "reference/evaluation/r.json", digits = 10, pretty = TRUE)
