"""The original QCDNUM and SPLINT, loaded at run time: all their user routines, and an engine that runs on them.

Names load on first use, so that a worker process starts without numpy. ``__init__.pyi`` lists them.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
