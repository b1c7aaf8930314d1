"""Any curve as a model."""

from dataclasses import replace

from jaxdiff.forecasters.base import FitContext, Fitted, Method
from jaxdiff.forecasters.curve.drivers.fitted import fit_with_drivers
from jaxdiff.forecasters.curve.fitted import errors_for
from jaxdiff.forecasters.curve.learn import learn_curve
from jaxdiff.forecasters.curve.posterior.fitted import FittedPosterior
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.curves.curve import Curve
from jaxdiff.options.verbs import method_options


class CurveMethod(Method):
    by_group = True
    takes = ("method",)

    def __init__(self, curve: Curve) -> None:
        self.curve, self.name, self.driven_curves = curve, curve.name, (curve.name,)
        self.errors, self.parameters = curve.errors, curve.parameters
        self.attributes = (*(("group", "volume") if curve.peaks else ("group",)), *curve.parameters)

    def extend_prior(self, history: SeriesBatch, context: FitContext) -> Prior:
        """A prior keeps its curves apart from its other parts, by kind of error and by group."""
        prior, errors = context.prior or Prior(), errors_for(self, context.options.errors)
        if (key := f"{self.name}/{errors}") in prior.curves:
            return prior
        pooled, by_group = learn_curve(self.curve, errors, history, context)
        groups = {name: prior.groups.get(name, {}) | {key: one} for name, one in by_group.items()}
        return replace(prior, curves=prior.curves | {key: pooled}, groups=prior.groups | groups)

    def fit(self, series: SeriesBatch, context: FitContext) -> Fitted:
        """A posterior takes the weak prior where there is no other."""
        errors = errors_for(self, context.options.errors)
        if method_options(context.options).method != "posterior":
            return fit_with_drivers(self.curve, series, context, errors)[1]
        context = replace(context, prior=context.prior or Prior())
        return FittedPosterior.of(*fit_with_drivers(self.curve, series, context, errors))
