"""Field strength and coverage of radio stations, from VLF to HF.

The names in `__init__.pyi` are the public surface; every module below this one is private.
Each is imported on first use, so that the command line starts at once.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
