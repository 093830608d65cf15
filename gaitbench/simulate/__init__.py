"""The synthetic walker. Behaviour yields footfalls, footfalls poses, and poses signals.

The names are listed in __init__.pyi. The generator loads on first use, which a cached run skips.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
