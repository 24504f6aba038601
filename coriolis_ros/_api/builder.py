"""A model without a file."""

from __future__ import annotations

from .._model.builder import DescriptionBuilder
from .._model.description import Description
from .._model.tree import Tree
from .model import Model, warned


class ModelBuilder(DescriptionBuilder):
    """Collects links and joints, in any order, with URDF's conventions."""

    def build(self, floating_base: bool = False, mimic: bool = True) -> Model:
        """Make the model. The arguments and errors are those of `Model.from_urdf`."""
        description = Description(self._name, self._links, self._joints)
        return Model(warned(Tree(description, floating_base, mimic)))
