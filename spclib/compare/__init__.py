"""The experiment behind nearly every table and figure: some charts, on a grid of cases, at one in-control ARL."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
