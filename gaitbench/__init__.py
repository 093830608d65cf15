"""A test bench for wearable-sensor gait algorithms. A research tool, not a medical device.

The public names are listed in __init__.pyi; the modules behind them may change. Each loads on
first use, so that importing gaitbench costs nothing.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
