"""An ioHub eye tracker that needs no hardware. ioHub looks for all three names here."""

from psychopy.iohub.devices.eyetracker import BinocularEyeSampleEvent, MonocularEyeSampleEvent

from bril_psychopy.simulated_tracker.device import EyeTracker

__all__ = ["BinocularEyeSampleEvent", "EyeTracker", "MonocularEyeSampleEvent"]
