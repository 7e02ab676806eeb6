"""What an evaluation holds, and the plain values that it is pickled as."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from bayesglm._messages import check_choice, listing
from bayesglm.evaluation.calibration import Calibration
from bayesglm.evaluation.findings import Findings
from bayesglm.evaluation.smooth import Curve

_FORMAT = 1
NEW_DATA, FITTED_ROWS = "new data", "fitted rows"


class Record(NamedTuple):
    """It refers to no model and no design."""

    response: str
    source: str  # what the rows are, such as NEW_DATA
    horizon: float | None
    findings: Findings
    groups: dict[Any, Findings]
    #: By event for a response with categories. Empty for a Cox model without a horizon.
    calibrations: dict[str, Calibration]
    remarks: list[str]  # on the rows that were left out, imputed or unfamiliar

    @property
    def events_with_risks(self) -> list[str]:
        """Those that have a net benefit. A response with categories has several."""
        return [name or self.response for name, each in self.calibrations.items() if each.is_risk]

    def plain(self) -> dict[str, Any]:
        """As dicts, lists, numbers, text and NumPy's arrays."""
        return self._asdict() | {
            "format": _FORMAT,
            "findings": self.findings.plain(),
            "groups": {label: each.plain() for label, each in self.groups.items()},
            "calibrations": {
                name: each._asdict() | {"curve": each.curve._asdict()}
                for name, each in self.calibrations.items()
            },
        }

    @classmethod
    def from_plain(cls, values: Mapping[str, Any]) -> "Record":
        """The inverse of `plain`."""
        if values["format"] > _FORMAT:
            raise ValueError("This evaluation comes from a later version. Upgrade bayesglm.")
        return cls(
            values["response"],
            values["source"],
            values["horizon"],
            Findings.from_plain(values["findings"]),
            {label: Findings.from_plain(each) for label, each in values["groups"].items()},
            {
                name: Calibration(**each | {"curve": Curve(**each["curve"])})
                for name, each in values["calibrations"].items()
            },
            list(values["remarks"]),
        )


def chosen(calibrations: Mapping[str, Calibration], response: str, event: object) -> Calibration:
    """The calibration that an `event` argument stands for."""
    if not calibrations:
        raise ValueError("A Cox model has risks only by some time. Pass horizon to evaluate.")
    named = {name or response: each for name, each in calibrations.items()}
    if event is not None:
        return named[check_choice("event", str(event), named)]
    if len(named) > 1:
        raise ValueError(f"Say which risk is meant: pass as event one of {listing(named)}.")
    return next(iter(named.values()))
