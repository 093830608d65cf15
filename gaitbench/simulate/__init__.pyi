from .settings.route import Route
from .settings.sensors import Sensors
from .settings.walker import Walker
from .trial import simulate_trial

__all__ = ["Route", "Sensors", "Walker", "simulate_trial"]
