"""The simulator. Behaviour gives footfalls, footfalls give poses, and poses give signals.

The public names are listed in __init__.pyi. They load on first use, so a cached run never imports
the generator.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
