"""The file in the package that holds the pretrained networks. scripts/pretrain.py writes it."""

import functools
import json
from pathlib import Path

from jaxdiff.data.write import replacing
from jaxdiff.forecasters.attributes.model import Attributes
from jaxdiff.forecasters.network.ensemble import Ensemble
from jaxdiff.forecasters.network.fitted import Learnt
from jaxdiff.forecasters.network.tuning import Calibration
from jaxdiff.options.types import Json

FILE = Path(__file__).with_name("networks.json")


@functools.cache
def pretrained() -> Learnt:
    return read(FILE)


def read(path: Path) -> Learnt:
    saved = json.loads(path.read_text("utf-8"))
    calibration = Calibration.from_json(saved["calibration"])
    return Learnt(Ensemble.from_json(saved), calibration, Attributes.none())


def write(path: Path, learnt: Learnt, made_with: Json) -> None:
    """In the form of a prior's part `networks`."""
    saved = {"made_with": made_with, "calibration": learnt.calibration.to_json()}
    with replacing(path) as draft:
        text = json.dumps(saved | learnt.ensemble.to_json(), indent=1, allow_nan=False)
        draft.write_text(text + "\n", "utf-8")
