"""Begin on the networks' slowest kernel while the rest of the program is imported.

Importing takes one core for most of a second, and compiling can use another meanwhile.
"""

from jaxdiff.options.types import Json


def compile_features(verb: str, options: Json) -> None:
    if not _runs_networks_here(verb, options):
        return
    import numpy as np

    from jaxdiff.engine import cache, rehearsal, runtime
    from jaxdiff.engine.tiles import Slices, map_lanes
    from jaxdiff.models.network.features import FeatureKernel

    cache.enable_cache()
    nobody = Slices(np.zeros(0), np.zeros(0, int), np.zeros(0, int))
    with runtime.running_on(periods=0):
        rehearsal.rehearse(FeatureKernel, lambda: map_lanes(FeatureKernel(), (), nobody))


def _runs_networks_here(verb: str, options: Json) -> bool:
    if options.get("prior") == "weak" or {"device", "scheduler"} & set(options):
        return False
    return verb == "peak" or (verb != "fit" and not {"model", "models"} & set(options))
