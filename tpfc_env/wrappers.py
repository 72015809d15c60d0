"""The wrappers that users import. Their code is beside the environments that they wrap."""

from tpfc_env.planning.wrappers import ContinuousHeadways, ExposeMasks, MoveBounds

__all__ = ["ContinuousHeadways", "ExposeMasks", "MoveBounds"]
