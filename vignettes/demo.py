"""What predicts visits to a doctor? Data from the RAND Health Insurance Experiment."""

import statsmodels.api as sm

import bayesglm as bg

visits = sm.datasets.randhie.load_pandas().data
formula = "mdvis ~ lncoins + idp + lpi + fmde + physlm + disea + together(hlthg, hlthf, hlthp)"
results = bg.glm(formula, visits, family="negative-binomial").fit()

print(results.summary(), end="\n\n")
print(results.top_models(3)[["df", "log_bf", "post_prob"]].round(3), end="\n\n")
print(results.mpm.ratios().round(3))
