"""From rows of features to a mapping's model."""

import tempfile
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from frontend._arrays import Floats
from frontend._errors import FrontendError, warn
from frontend._models.mapping.model_file import Model
from frontend._plan import fingerprint
from frontend._plan.pipeline import Pipeline
from frontend._train.mapping import fitting
from frontend._train.mapping.examples import Examples
from frontend._train.mapping.spool import Spool


def train(
    examples: Examples,
    utterances: Iterable[Floats],
    training: fitting.Training,
    log: Callable[[str], None],
) -> Model:
    # Taken first, since a file that an option names may be replaced during a long run.
    features = fingerprint.record(examples.noisy.description)
    arrays = _band_geometry(examples.noisy) if training.kind == "vts" else {}
    with tempfile.TemporaryFile() as file:
        spool = Spool(file)
        for rows in tqdm(utterances, "Features", unit="utterance", disable=None):
            spool.append(rows)
        log(
            f"Training {training.kind} with {training.components} components on {spool.rows} frames"
        )
        mixture, learnt = fitting.fit(spool, examples.columns, training)
    return Model(training.kind, features, examples.noise, mixture, arrays | learnt)


def _band_geometry(pipeline: Pipeline) -> dict[str, NDArray[Any]]:
    """How the static features follow from the log bands, in which speech and noise add."""
    plan = pipeline.analysis
    is_log = plan.compress and not plan.lpc_order and pipeline.settings["compression"] == "log"
    if not is_log or pipeline.layout.own_steps or len(pipeline.layout.own_deltas) not in (0, 2):
        raise FrontendError(
            "vts needs MFCCs or log bands, not normalised, with two orders of deltas"
        )
    bands = len(plan.filterbank)
    cepstra = plan.transform if plan.transform.shape[1] else np.eye(bands)
    if plan.energy_column >= 0:
        if np.abs(cepstra.sum(axis=1)).max(initial=0) < 1e-6:
            warn("vts has only the energy to tell the bands' level by; it is more exact with C0")
        cepstra = np.insert(
            cepstra, plan.energy_column, (1 if plan.use_power else 2) / bands, axis=0
        )
    elif np.abs(cepstra.sum(axis=1)).max() < 1e-6:
        raise FrontendError("vts needs C0 or the energy, to tell speech from noise by level")
    return {"cepstra": cepstra, "exponent": np.array(1.0 if plan.use_power else 2.0)}
