"""The commands and their options."""

import argparse
import re
from typing import Any, NoReturn

from bayesglm._version import __version__

_KEYWORDS = (
    "sep|decimal|encoding|header|sheet|na_values|text|keep|family|search|scale|missing|heredity|"
    "groups|clusters|horizon"
)
#: How messages name the settings of `Impute`. Its keywords are also plain words, which may be the
#: names of columns, so only whole phrases are replaced.
_PHRASES = {
    r"(?:bg\.)?Impute\(m=(\d+)\)": r"--m \1",
    r"Impute\(completed=\.\.\.\)": "--completed FILE",
    r"^(Imputation \d+ of|The column '\.imp' of|m is \d+, but) completed": r"\1 --completed",
    r"^auxiliary has no use beside completed": "--auxiliary has no use beside --completed",
    r"^completed is one data frame": "--completed is one file",
    r"pass a list of data frames\.$": "give a file for each imputation.",
    r"^(completed needs|m is \d|m must be)": r"--\1",
    r"(Remove it from|Omit) (auxiliary|m)\.$": r"\1 --\2.",
    r"(rows out with) subset\.$": r"\1 --subset.",
    r"(Give the trials as) var_weights": r"\1 --var-weights",
    r"(If) freq_weights( are sampling)": r"\1 --freq-weights\2",
    r"\b(stability|slope|pooled)=True": r"--\1",
    r"\bheld_out=True": "--held-out",
    r"(pass) (offset|exposure)=( for the new rows)": r"\1 --\2 COLUMN\3",
    r"(pass) (freq|var)_weights=( for the new rows)": r"\1 --\2-weights COLUMN\3",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"bayesglm: error: {message}. See '{self.prog} --help'.\n")


def translated(message: str) -> str:
    """A message of the library's, with its keywords written as options."""

    def option(found: re.Match[str]) -> str:
        flag = "--" + found[1].replace("_", "-")
        values = re.findall(r"'[^']*'", found[2] or "")
        return " ".join(f"{flag} {value}" for value in values) or flag

    for phrase, replacement in _PHRASES.items():
        message = re.sub(phrase, replacement, message)
    return re.sub(rf"(?<![\w.])({_KEYWORDS})=('[^']*'|\['.*?'\]|(?=[\s.,]|$))", option, message)


def _reading(command: argparse.ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", help="print JSON")
    add = command.add_argument_group("reading the file; needed only if a message asks").add_argument
    add("--sep", help="the separator of cells")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", help="such as cp1250")
    add("--header", type=int, metavar="LINE", help="the line with the columns' names, from 1")
    add("--sheet", help="a workbook's sheet, or a data frame in an R file")
    add(
        "--na-values",
        action="append",
        default=[],
        metavar="VALUE",
        help="also means missing; can be repeated",
    )
    add(
        "--text",
        action="append",
        default=[],
        metavar="COLUMN",
        help="keep as text; can be repeated",
    )


def _fitting(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "file", help="CSV, TSV, Excel, Parquet, R, Stata, SPSS or SAS data, compressed or not"
    )
    command.add_argument(
        "formula", help='such as "y ~ . - id" or "Surv(time, dead) ~ fp(age) + sex"'
    )
    command.add_argument("--report", metavar="FILE.html", help="write a report")
    command.add_argument("--save", metavar="FILE", help="save the model, for predict or evaluate")
    add = command.add_argument_group("the model").add_argument
    add(
        "--family",
        help="gaussian (default), binomial, probit, cloglog, poisson, negative-binomial, gamma, "
        "inverse-gaussian, quasibinomial, quasipoisson, ordinal, multinomial, or cox, which "
        "Surv() implies",
    )
    add("--keep", action="append", metavar="TERM", help="in every model; can be repeated")
    for name in ("offset", "exposure", "freq-weights", "var-weights"):
        add(f"--{name}", metavar="COLUMN")
    add("--subset", metavar="CONDITION", help='such as "age > 60"')
    add("--heredity", choices=["strong", "weak", "none"])
    add("--ties", choices=["efron", "breslow"])
    add = command.add_argument_group("missing values; the last three imply impute").add_argument
    add(
        "--missing",
        choices=["drop", "raise", "impute"],
        help="drop incomplete rows (default), refuse them, or impute their predictors",
    )
    add("--m", type=int, metavar="N", help="imputations; by default, as many as precision needs")
    add(
        "--auxiliary",
        action="append",
        metavar="COLUMN",
        help="no predictor, but informs the imputations; can be repeated",
    )
    add(
        "--completed",
        action="extend",
        nargs="+",
        metavar="FILE",
        help="imputations made elsewhere: one file in mice's long format, or a file for each",
    )
    add = command.add_argument_group("the fit").add_argument
    add(
        "--prior",
        default="hyper-g/n",
        help="ridge, or on g: hyper-g/n (default), local-eb, bic, 'CCH(a, b, s)', a number, ...",
    )
    add(
        "--model-prior",
        default="beta-binomial",
        help="beta-binomial (default), uniform, or each term's probability",
    )
    add("--max-size", type=int, metavar="N", help="the most terms in a model")
    add("--search", default="auto", choices=["auto", "exhaustive", "prune", "mcmc"])
    add("--tol", type=float, help="with --search prune: the most mass to omit")
    add("--iterations", type=int, metavar="N", help="with --search mcmc: moves in each chain")
    add("--chains", type=int, metavar="N", help="with --search mcmc")
    add("--bayes-factor", default="auto", choices=["auto", "test", "data"])
    add("--scale", help="a known dispersion, or pearson")
    add("--seed", type=int)
    add("--n-jobs", type=int, metavar="N", help="threads; all cores by default")
    add(
        "--no-progress",
        dest="progress",
        action="store_const",
        const=False,
        help="show no progress bar",
    )


def _projecting(command: argparse.ArgumentParser, text: str) -> None:
    command.add_argument(
        "--project",
        nargs="?",
        const=True,
        type=float,
        metavar="SHARE",
        help=f"{text} the fewest terms that keep this share of the average's gain (default 0.99)",
    )


def _validating(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the validation").add_argument
    add(
        "--method",
        action="append",
        help="a prior, full, step-aic, step-bic or glm-select; can be repeated. By default --prior",
    )
    add("--scheme", choices=["out-of-bag", "optimism", "k-fold"])
    add("--n-boot", type=int, default=200, metavar="N", help="bootstrap samples (default 200)")
    add("--folds", type=int, metavar="N")
    add("--repeats", type=int, metavar="N")
    add("--groups", metavar="COLUMN", help="leave out one group at a time")
    add(
        "--held-out",
        action="store_true",
        help="with --groups and --checkpoint: keep each row's prediction there, for the report",
    )
    add("--clusters", metavar="COLUMN", help="resample whole patients, if some have several rows")
    add("--horizon", type=float, metavar="TIME", help="for a Cox model: score the risks by then")
    add(
        "--stability",
        nargs="?",
        const=True,
        type=int,
        metavar="ROWS",
        help="follow each row's prediction, or at most so many, over the bootstrap samples",
    )
    add("--checkpoint", metavar="FILE", help="keep finished resamples here, and go on from them")


def _saved_model(command: argparse.ArgumentParser, default: str = "the average") -> None:
    command.add_argument("model", help="a file from --save")
    command.add_argument(
        "--strategy",
        choices=["bma", "mpm", "map"],
        help="the average over models, the median probability model or the most probable one; by "
        f"default {default}",
    )


def _new_rows(command: argparse.ArgumentParser, what: str, if_incomplete: str) -> None:
    _saved_model(command)
    command.add_argument("file", help=what)
    command.add_argument(
        "--missing",
        default="drop",
        choices=["drop", "impute"],
        help=f"{if_incomplete} (default), or average over what it lacks",
    )


def _predicting(command: argparse.ArgumentParser) -> None:
    _new_rows(command, "the new rows", "leave an incomplete row's prediction empty")
    add = command.add_argument
    add("--which", default="mean", choices=["mean", "linear"])
    add("--horizon", type=float, metavar="TIME", help="for a Cox model: the risk by this time")
    add("--intervals", action="store_true", help="add standard errors and 95%% intervals")
    add(
        "--id",
        action="append",
        default=[],
        metavar="COLUMN",
        help="copy this column; can be repeated",
    )


def _scoring(command: argparse.ArgumentParser) -> None:
    _new_rows(command, "rows with their outcomes", "leave an incomplete row out")
    for name in ("offset", "exposure", "freq-weights", "var-weights"):
        command.add_argument(f"--{name}", metavar="COLUMN", help="if it is not the fitted column")


def _horizons(command: argparse.ArgumentParser, purpose: str) -> None:
    command.add_argument(
        "--horizon",
        action="append",
        type=float,
        metavar="TIME",
        help=f"for a Cox model: {purpose}; can be repeated",
    )


def parser() -> argparse.ArgumentParser:
    """The parser of all commands."""
    main = _Parser(
        prog="bayesglm",
        description="Bayesian variable selection and model averaging.",
        allow_abbrev=False,
    )
    main.add_argument("--version", action="version", version=f"bayesglm {__version__}")
    commands = main.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, arguments: str, text: str) -> Any:
        usage = f"%(prog)s {arguments} [options]"
        return commands.add_parser(
            name, help=text, description=text, usage=usage, allow_abbrev=False
        )

    fit = command("fit", "file formula", "weigh the submodels of a formula")
    _fitting(fit)
    _horizons(fit, "a time for the report's risks")
    _projecting(fit, "also print, and with --save save instead, the model of")

    validate = command(
        "validate", "file formula", "repeat the selection in resamples, and score it"
    )
    _fitting(validate)
    _projecting(validate, "also score the model of")
    _validating(validate)

    predict = command("predict", "model file", "apply a saved model to new rows, and print CSV")
    _predicting(predict)

    evaluate = command("evaluate", "model file", "score a saved model on other data")
    _scoring(evaluate)
    add = evaluate.add_argument
    add("--horizon", type=float, metavar="TIME", help="for a Cox model: judge the risks by then")
    add("--groups", metavar="COLUMN", help="also score each centre or other group, and pool them")
    add("--report", metavar="FILE.html", help="write a report")

    recalibrate = command("recalibrate", "model file", "update a saved model to suit other data")
    _scoring(recalibrate)
    add = recalibrate.add_argument
    add(
        "--slope", action="store_true", help="update the slope as well as the intercept or baseline"
    )
    add("--save", metavar="FILE", help="save the updated model")

    equation = command("equation", "model", "write out a saved model")
    _saved_model(equation, "the second")
    add = equation.add_argument
    add("--language", default="text", choices=["text", "latex", "python", "r", "excel"])
    add("--digits", type=int, metavar="N", help="significant digits of the coefficients")
    add("--pooled", action="store_true", help="after imputation: use the mean coefficients in code")
    _horizons(equation, "a time by which to give the risk")

    calculator = command("calculator", "model page", "write an offline calculator for a model")
    _saved_model(calculator)
    add = calculator.add_argument
    add("page", help="the HTML file to write")
    add("--title", help="the page's heading")
    add("--description", metavar="TEXT", help="a paragraph below it, such as whom it is for")
    _horizons(calculator, "a time by which to give the risk")

    for each in (fit, validate, predict, evaluate, recalibrate):
        _reading(each)
    return main
