"""Public data for examples."""

import hashlib
import os
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bayesglm._messages import check_choice

__all__ = ["load_gusto", "load_tbi"]

_FOLDER_URL = (
    "https://raw.githubusercontent.com/clinical-prediction-models/supplementary-material/"
    "4dafd3980eaf8ac0867f2ff59d9b487c49edb71b/data/"
)


class _File(NamedTuple):
    title: str
    name: str  # in the cache, and in the folder that BAYESGLM_DATA names
    published_name: str
    sha256: str


_GUSTO = _File(
    "GUSTO",
    "gusto1.csv",
    "gusto1.csv",
    "3420d1699b195af76ac77ba286339f828155c7d5483b42054db0f18a9b9ddadb",
)
_TBI = _File(
    "the brain injury data",
    "tbi.csv",
    "TBI1.csv",
    "23ee45471cf5c59c8eb243c6646c423c94b7c2d0ef9aeeb8e4a5fd91e05bbe97",
)


def load_gusto(region: str = "west") -> pd.DataFrame:
    """The GUSTO-I trial: death within 30 days (DAY30) of a myocardial infarction.

    The file is downloaded once, checked and cached. If the environment variable BAYESGLM_DATA
    names a folder, gusto1.csv is read from there instead. KILLIP and SMK are categories coded as
    numbers, so write C(KILLIP) and C(SMK).

    Parameters
    ----------
    region : {"west", "all"}, default "west"
        The 2,188 patients that Held et al. (2015) analyse, or all 40,830.

    Returns
    -------
    DataFrame
        A row for each patient, read afresh at each call.

    References
    ----------
    Lee et al. (1995), as published with Steyerberg, Clinical Prediction Models.
    """
    check_choice("region", region, ["west", "all"])
    data = pd.read_csv(_path(_GUSTO)).iloc[:, 1:]
    return data[data["REGL"] == 1].reset_index(drop=True) if region == "west" else data


def load_tbi() -> pd.DataFrame:
    """Traumatic brain injury: 8,530 patients of 11 studies, with many missing values.

    The outcomes are death (mort) and an unfavourable outcome (unfav). The file is got as for
    `load_gusto`; in the folder of BAYESGLM_DATA it is called tbi.csv. study, pupil and ctclass are
    categories coded as numbers.

    Returns
    -------
    DataFrame
        A row for each patient, read afresh at each call.

    References
    ----------
    The case study on missing values in Steyerberg, Clinical Prediction Models, chapter 8.
    """
    return pd.read_csv(_path(_TBI)).iloc[:, 1:]


def _path(file: _File) -> Path:
    url = _FOLDER_URL + file.published_name
    if folder := os.environ.get("BAYESGLM_DATA"):
        path = Path(folder).expanduser() / file.name
        remedy = f"Save {url} under that name, or unset BAYESGLM_DATA to download it."
        if not path.is_file():
            raise FileNotFoundError(f"BAYESGLM_DATA is set, but {path} does not exist. {remedy}")
        content = path.read_bytes().replace(b"\r\n", b"\n")  # git on Windows changes line ends
        if file.sha256 not in {hashlib.sha256(x).hexdigest() for x in (content, path.read_bytes())}:
            raise ValueError(f"{path} is not the published file: its SHA-256 differs. {remedy}")
        return path
    by_hand = f"or save {url} as {file.name} in a folder and name that folder in BAYESGLM_DATA"
    try:
        import pooch
    except ImportError:
        raise ImportError(
            f"Downloading {file.title} needs pooch: pip install pooch, {by_hand}."
        ) from None
    try:
        cache = pooch.os_cache("bayesglm")
        return Path(pooch.retrieve(url, f"sha256:{file.sha256}", file.name, cache))
    except (OSError, ValueError) as error:
        raise OSError(
            f"Could not download {file.title} ({error}). Try again, {by_hand}."
        ) from error
