# Writes tests/reference/cox_zph.csv and pmsampsize.csv. Run from the repository's root, after
# write_rms_values.R; the files are from survival 3.5-3 and pmsampsize 1.1.3.
library(survival)
library(splines)
library(pmsampsize)
d <- read.csv("tests/reference/effects_data.csv", stringsAsFactors = TRUE)

formulas <- c(
  "Surv(time, dead) ~ age + sex + log(marker) + stage",
  "Surv(time, dead) ~ ns(age, 3) * sex + stage + strata(centre)",
  "Surv(entry, time, dead) ~ age * stage + sex + offset(log(marker) / 2) + strata(centre)"
)
cases <- expand.grid(
  formula = formulas, ties = c("efron", "breslow"), transform = c("km", "rank", "identity", "log"),
  weighted = c(FALSE, TRUE), stringsAsFactors = FALSE
)
cases <- subset(cases, transform == "km" | (ties == "efron" & weighted == (transform == "rank")))
tests <- lapply(seq_len(nrow(cases)), function(k) {
  case <- cases[k, ]
  rows <- if (case$weighted) d[rep(seq_len(nrow(d)), d$w), ] else d # frequency weights
  fit <- coxph(as.formula(case$formula), rows, ties = case$ties, eps = 1e-11, x = TRUE)
  table <- cox.zph(fit, transform = case$transform)$table
  data.frame(case, term = rownames(table), signif(table, 9), row.names = NULL)
})
write.csv(do.call(rbind, tests), "tests/reference/cox_zph.csv", row.names = FALSE)

sizes <- function(response, parameters, given, value, shrinkage, ...) {
  arguments <- list(parameters = parameters, shrinkage = shrinkage, ...)
  arguments[[given]] <- value
  invisible(capture.output(found <- do.call(pmsampsize, arguments)))
  n <- found$results_table[, "Samp_size"]
  data.frame(response, parameters, given, value, shrinkage, n1 = n[1], n2 = n[2], n3 = n[3])
}
rows <- list()
for (p in c(4, 11)) for (s in c(0.9, 0.95)) {
  binary <- function(...) sizes("binary", p, ..., s, type = "b", prevalence = mean(d$marker > 2))
  survival <- function(...) {
    sizes("survival", p, ..., s, type = "s", rate = sum(d$dead) / sum(d$time), meanfup = mean(d$time), timepoint = 3)
  }
  linear <- function(...) sizes("linear", p, ..., s, type = "c", intercept = mean(d$time), sd = sd(d$time))
  rows <- c(rows, list(
    binary("csrsquared", 0.07), binary("nagrsquared", 0.6), binary("cstatistic", 0.8),
    survival("csrsquared", 0.05), survival("nagrsquared", 0.4),
    linear("rsquared", 0.12), linear("rsquared", 0.57)
  ))
}
write.csv(do.call(rbind, rows), "tests/reference/pmsampsize.csv", row.names = FALSE)
