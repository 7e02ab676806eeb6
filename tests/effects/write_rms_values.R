# Writes tests/reference/effects_data.csv and rms_contrasts.csv. Run from the repository's root; the
# files are from rms 6.5-0.
suppressMessages(library(rms))
set.seed(1)
n <- 300
d <- data.frame(
  age = round(rnorm(n, 55, 12), 1), marker = round(rlnorm(n), 2),
  sex = sample(c("female", "male"), n, TRUE, c(0.4, 0.6)),
  stage = sample(c("I", "II", "III"), n, TRUE, c(0.3, 0.45, 0.25)),
  centre = sample(c("a", "b", "c"), n, TRUE), w = sample(1:3, n, TRUE)
)
eta <- with(d, ((age - 50) / 20)^2 * (1 + (sex == "male")) / 2 + 0.4 * log(marker) + 0.6 * (stage == "III"))
d$y <- rbinom(n, 1, plogis(eta - 0.8))
d$real <- round(eta + rnorm(n), 2)
d$grade <- findInterval(eta + rlogis(n), c(0, 1, 2))
time <- rweibull(n, ifelse(d$sex == "male", 1.5, 0.9), 8 * exp(-eta / 2))
censored <- runif(n, 2, 15)
d$time <- ceiling(pmin(time, censored) * 4) / 4 # with many ties
d$dead <- as.integer(time <= censored)
d$entry <- floor(d$time * runif(n) * (runif(n) < 0.5) * 4) / 4
write.csv(d, "tests/reference/effects_data.csv", row.names = FALSE)

d <- read.csv("tests/reference/effects_data.csv", stringsAsFactors = TRUE)
ranges_of_d <- datadist(d)
options(datadist = "ranges_of_d")
right <- ~ rcs(age, 4) * sex + log(marker) + stage
fits <- list(
  logistic = lrm(update(right, y ~ .), d, eps = 1e-10),
  linear = ols(update(right, real ~ .), d),
  ordinal = lrm(update(right, grade ~ .), d, eps = 1e-10),
  cox = cph(update(right, Surv(time, dead) ~ .), d, eps = 1e-8)
)
rows <- lapply(names(fits), function(model) {
  fit <- fits[[model]]
  one <- function(name, a, b) {
    found <- contrast(fit, a, b)
    data.frame(model, name, difference = found$Contrast, se = found$SE, lower = found$Lower, upper = found$Upper)
  }
  # summary() chooses the quartiles, and where the others are held, by itself.
  table <- summary(fit, stage = "I", antilog = FALSE)
  table <- table[table[, "Type"] == 1, ]
  rbind(
    one("age in women", list(age = 70, sex = "female"), list(age = 40, sex = "female")),
    one("age in men", list(age = 70, sex = "male"), list(age = 40, sex = "male")),
    one("sex at the median age", list(sex = "male"), list(sex = "female")),
    one(
      "two patients", list(age = 80, sex = "male", marker = 3, stage = "III"),
      list(age = 35, sex = "female", marker = 0.5, stage = "II")
    ),
    data.frame(
      model, name = rownames(table), difference = table[, "Effect"], se = table[, "S.E."],
      lower = table[, "Lower 0.95"], upper = table[, "Upper 0.95"]
    )
  )
})
write.csv(do.call(rbind, rows), "tests/reference/rms_contrasts.csv", row.names = FALSE)
