"""The mass matrix, the Coriolis matrix, Christoffel symbols and contact sensing for robots.

The algorithms are those of S. Echeandia and P. M. Wensing, "Numerical Methods to Compute the
Coriolis Matrix and Christoffel Symbols for Rigid-Body Systems" (2021). The names in `__all__` are
the whole public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._api.builder import ModelBuilder
    from ._api.coordinates import center_of_mass_coordinates, change_coordinates
    from ._api.dynamics import Dynamics
    from ._api.estimator import Estimator
    from ._api.families import binary_tree, biped, quadruped, serial_chain
    from ._api.model import Model
    from ._api.observer import MomentumObserver
    from ._model.description import ModelError, ModelWarning

__version__ = "0.1.0"
__all__ = [
    "Dynamics",
    "Estimator",
    "Model",
    "ModelBuilder",
    "ModelError",
    "ModelWarning",
    "MomentumObserver",
    "binary_tree",
    "biped",
    "center_of_mass_coordinates",
    "change_coordinates",
    "quadruped",
    "serial_chain",
]

# Names load on first use, so that a node has its signal handlers before Numba's slow import.
_HOMES = {
    "_api.coordinates": ("center_of_mass_coordinates", "change_coordinates"),
    "_api.dynamics": ("Dynamics",),
    "_api.estimator": ("Estimator",),
    "_api.observer": ("MomentumObserver",),
    "_api.builder": ("ModelBuilder",),
    "_model.description": ("ModelError", "ModelWarning"),
    "_api.families": ("binary_tree", "biped", "quadruped", "serial_chain"),
    "_api.model": ("Model",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
