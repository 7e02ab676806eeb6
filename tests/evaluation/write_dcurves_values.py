"""Write the net benefits that dcurves finds in reference/evaluation/rows.csv."""

from pathlib import Path

import pandas as pd

FOLDER = Path(__file__).parents[1] / "reference" / "evaluation"
THRESHOLDS = [0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8]

if __name__ == "__main__":
    from dcurves import dca

    rows = pd.read_csv(FOLDER / "rows.csv")
    found = {
        "binary": dca(rows, "y", ["p"], THRESHOLDS),
        "cox": dca(rows, "dead", ["risk"], THRESHOLDS, time=4, time_to_outcome_col="time"),
    }
    table = pd.concat(found, names=["case"]).droplevel(1)[["model", "threshold", "net_benefit"]]
    table.replace({"model": {"p": "model", "risk": "model"}}).to_csv(FOLDER / "dcurves.csv")
