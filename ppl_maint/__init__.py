"""Maintenance decisions for repairable systems, from outage records to a policy with its uncertainty."""

import lazy_loader as _lazy_loader

# Each name in __init__.pyi is imported at its first use, so that the command line starts without torch.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
