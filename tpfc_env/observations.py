"""The planning environments' observation, and the names of its features."""

from tpfc_env.planning.observations import (
    GLOBAL_FEATURES,
    TRAIN_FEATURES,
    Observation,
    TrainFeatures,
)

__all__ = ["GLOBAL_FEATURES", "TRAIN_FEATURES", "Observation", "TrainFeatures"]
