"""A fitted model as a file: a zip of one JSON document and NumPy arrays. Loading runs no code.

The document lists objects by the name of their class, with their fields. Those names are thus
part of the format: to change one, raise ``FORMAT`` and convert older documents in ``load``.
"""

import io
import json
import zipfile
from dataclasses import fields, replace
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from haps_core.censoring.model import CensoringModel
from haps_core.cohort.covariate import Covariate
from haps_core.cohort.encoding import Encoder
from haps_core.cohort.features import Current, History, Visits
from haps_core.conformal.calibration import CalibrationCurve
from haps_core.conformal.forecast import Forecaster
from haps_core.conformal.plan import Plan
from haps_core.conformal.rule import Rule
from haps_core.conformal.sets import Shortest, Tails
from haps_core.conformal.xi import BoostedXi
from haps_core.errors import HapsError
from haps_core.fit import Fit
from haps_core.models.aft import WeibullAFT
from haps_core.models.boosting import BoostedCox, BoostedCoxFit
from haps_core.models.cox import Cox, CoxFit
from haps_core.models.forest import Forest, ForestFit
from haps_core.models.gru import DeepHit, DeepHitFit
from haps_core.models.km import KaplanMeier, KaplanMeierFit
from haps_core.models.trees import Trees
from haps_core.settings import Settings
from haps_core.version import __version__

FORMAT = 1
MAX_BYTES = 2**30
DOCUMENT = "model.json"
CLASSES: dict[str, type] = {
    each.__name__: each
    for each in (
        *(Fit, Plan, Settings, Covariate, Rule, CalibrationCurve, Tails, Shortest, BoostedXi),
        *(Forecaster, CensoringModel, Encoder, Current, History, Visits, Trees),
        *(Cox, CoxFit, KaplanMeier, KaplanMeierFit, WeibullAFT, Forest, ForestFit),
        *(BoostedCox, BoostedCoxFit, DeepHit, DeepHitFit),
    )
}


def to_bytes(fit: Fit) -> bytes:
    """The file's content."""
    objects: list[dict[str, Any]] = []
    arrays: list[np.ndarray] = []
    seen: dict[int, dict[str, int]] = {}

    def encode(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, tuple | list):
            return [encode(item) for item in value]
        if id(value) in seen:
            return seen[id(value)]
        if isinstance(value, np.ndarray):
            seen[id(value)] = {"array": len(arrays)}
            arrays.append(value)
        elif type(value) in CLASSES.values():
            own = {field.name: encode(getattr(value, field.name)) for field in fields(value)}
            seen[id(value)] = {"object": len(objects)}
            objects.append({"class": type(value).__name__, "fields": own})
        else:
            raise HapsError(
                f"A model with your own learner or score ({type(value).__name__}) cannot be saved, "
                "since loading it would run code. Use the built-in ones, or keep your script."
            )
        return seen[id(value)]

    encode(fit)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        document = {"format": FORMAT, "haps": __version__, "objects": objects}
        archive.writestr(DOCUMENT, json.dumps(document))
        for k, array in enumerate(arrays):
            with archive.open(f"{k}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)
    return buffer.getvalue()


def load(source: str | Path | IO[bytes]) -> Fit:
    """The model in a file, tried on a patient with no recorded values."""
    try:
        with zipfile.ZipFile(source) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise ValueError("it is over 1 GB, unpacked")
            document = json.loads(archive.read(DOCUMENT))
            if document["format"] <= FORMAT:
                return _tried(_decode(document["objects"], archive))
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise HapsError(f"{source} cannot be opened: {error.strerror}. Check the path.") from None
    except Exception as error:  # Damage can show itself as almost any error.
        raise HapsError(
            f"This is not a HAPS model, or it is damaged ({str(error)[:100]}). "
            "Use another copy, or save the model again."
        ) from error
    raise HapsError(
        f"This model has format {document['format']}, from a later version of HAPS. This version "
        f"({__version__}) reads up to format {FORMAT}. Upgrade HAPS."
    )


def _decode(objects: list[dict[str, Any]], archive: zipfile.ZipFile) -> Fit:
    made: list[Any] = []

    def decode(value: Any) -> Any:
        if isinstance(value, list):
            return tuple(map(decode, value))
        if not isinstance(value, dict):
            return value
        if "object" in value:
            return made[value["object"]]
        return np.load(io.BytesIO(archive.read(f"{value['array']}.npy")), allow_pickle=False)

    for each in objects:
        made.append(CLASSES[each["class"]](**{k: decode(v) for k, v in each["fields"].items()}))
    fit: Fit = made[-1]
    return replace(fit, notes=list(fit.notes))


def _tried(fit: Fit) -> Fit:
    patient = fit.admit(pd.DataFrame({"id": [1], **{c.name: [np.nan] for c in fit.covariates}}))
    for rule in fit.rules:
        rule.intervals(patient, 0.1)
    fit.censoring.survival(patient, np.zeros((1, 1)))
    return fit
