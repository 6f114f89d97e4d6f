"""Pretrained models: used as they come, fine-tuned, or run elsewhere and read from a file."""

from fleetcast.forecasting.zero_shot.fracast import Fracast

__all__ = ["Fracast"]
