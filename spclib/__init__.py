"""Statistical process control for serially correlated and multichannel data."""

import lazy_loader

__version__ = "0.2.0"

# The public names are listed in __init__.pyi, and loaded on first use: the command line starts without numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
