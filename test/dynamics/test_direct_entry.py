"""The quick way from Python into a kernel."""

import gc

from coriolis_ros._compiler.direct import _MethodDefinition, direct_entry
from coriolis_ros._dynamics.manifold import subtracted


def definitions():
    gc.collect()
    return sum(isinstance(each, _MethodDefinition) for each in gc.get_objects())


def test_the_definition_outlives_its_function():
    """Python reads it while it frees the function, which would crash a program at its exit."""
    (compiled,) = subtracted.compiled.overloads.values()
    before = definitions()
    direct_entry(compiled)
    assert definitions() == before + 1
