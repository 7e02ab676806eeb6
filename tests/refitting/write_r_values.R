# Writes tests/reference/recalibration.csv, from R's survival. Run it from the repository's root,
# with a file that `python tests/refitting/test_recalibration.py FILE` has written as its argument.
library(survival)
rows <- read.csv(commandArgs(TRUE)[1])
rows <- rows[rep(seq_len(nrow(rows)), rows$w), ]
first <- rows[!duplicated(rows$a), ][1:4, ]
tight <- coxph.control(eps = 1e-12, toler.chol = 1e-13)
sloped <- coxph(Surv(entry, time, event) ~ score + offset(shift) + strata(s), rows, control = tight)
level <- coxph(Surv(entry, time, event) ~ score + offset(shift) + strata(s), rows, init = 1,
               control = coxph.control(iter.max = 0))
at_five <- function(fit, part) {
  sapply(1:4, function(k) summary(survfit(fit, first[k, ]), times = 5)[[part]])
}
values <- data.frame(
  slope = unname(coef(sloped)), slope_se = sqrt(vcov(sloped)[1]),
  level_risk = 1 - at_five(level, "surv"), sloped_risk = 1 - at_five(sloped, "surv"),
  sloped_se = at_five(sloped, "std.err")
)
write.csv(values, "tests/reference/recalibration.csv", row.names = FALSE)
