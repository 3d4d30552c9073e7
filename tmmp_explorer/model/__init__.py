"""What a model is: the frame here, and each family of components in a folder."""

import importlib
import pkgutil

# A class registers itself when it is defined, so a new component's file needs no line elsewhere.
for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    importlib.import_module(_module.name)
