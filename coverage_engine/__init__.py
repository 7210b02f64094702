"""Predict the field strength and coverage of radio stations, from VLF to HF.

The names in `__init__.pyi` are the public interface, and every submodule is private. Each name is
imported when it is first used, so that the command line starts quickly.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
