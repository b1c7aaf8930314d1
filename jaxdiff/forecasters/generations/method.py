"""Norton and Bass's generations as a model."""

from dataclasses import replace

import numpy as np

from jaxdiff.data.chains import Succession
from jaxdiff.data.ids import id_text
from jaxdiff.errors import InputError, warn
from jaxdiff.forecasters.base import FitContext, Method
from jaxdiff.forecasters.generations.chains import PARAMETERS, chains_of
from jaxdiff.forecasters.generations.fitted import FittedChains, FittedGenerations
from jaxdiff.forecasters.generations.solve import ChainFit
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.options.verbs import ModelOptions, method_options
from jaxdiff.status import Status


class Generations(Method):
    name = "norton-bass"
    errors = ("additive",)
    parameters = PARAMETERS
    attributes = ("predecessor", *PARAMETERS)
    takes = ("q_per_generation",)
    uses_prior = False

    def check_options(self, options: ModelOptions) -> None:
        if options.solver != "marquardt":
            raise InputError(f"{self.name} has no {options.solver} solver: leave solver out.")
        if options.precision != "float64" or options.device == "gpu":
            warn(f"{self.name} is solved on the CPU in float64, whatever device and precision say.")

    def fit(self, series: SeriesBatch, context: FitContext) -> FittedGenerations:
        panel = series.panel
        if "predecessor" not in panel.attributes:
            raise InputError(
                f"{self.name} fits chains of generations: give products with a column "
                "predecessor, which holds the id of the product that each one replaces."
            )
        routes, status = [], np.full(len(series), int(Status.TOO_SHORT))
        for chains, places in chains_of(series, context):
            fit = ChainFit(chains, method_options(context.options).q_per_generation)
            fitted = FittedChains.of(fit, places, series.take(places.series))
            routes.append((places.series, fitted))
            status[places.series] = fitted.status
        succession = Succession(panel.ids, panel.relative("predecessor"))
        first = id_text(panel.ids.take(succession.first_generations(series.index)))
        chain = first.to_numpy(zero_copy_only=False).astype(str)
        return replace(FittedGenerations.of(len(series), routes, chain=chain), status=status)
