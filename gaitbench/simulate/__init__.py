"""The synthetic walker. Behaviour yields footfalls, footfalls poses, and poses signals."""

from gaitbench.simulate.settings.route import Route
from gaitbench.simulate.settings.sensors import Sensors
from gaitbench.simulate.settings.walker import Walker
from gaitbench.simulate.trial import simulate_trial

__all__ = ["Route", "Sensors", "Walker", "simulate_trial"]
