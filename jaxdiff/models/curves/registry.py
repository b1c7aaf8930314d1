"""The curves by name."""

from jaxdiff.errors import InputError
from jaxdiff.models.curves.bass import Bass
from jaxdiff.models.curves.curve import Curve
from jaxdiff.models.curves.gompertz import Gompertz
from jaxdiff.models.curves.gsg import GammaShiftedGompertz
from jaxdiff.models.curves.logistic import Logistic
from jaxdiff.models.curves.tigo import Tigo
from jaxdiff.models.curves.tigo_ets import TigoEts
from jaxdiff.models.curves.trapezoid import Trapezoid
from jaxdiff.models.curves.weibull import Weibull

CURVES: dict[str, Curve] = {
    curve.name: curve
    for curve in (
        Bass(),
        GammaShiftedGompertz(),
        Trapezoid(),
        Logistic(),
        Gompertz(),
        Weibull(),
        Tigo(),
        TigoEts(),
    )
}
OTHER_MODELS = ("bass-ols", "bass-ekf", "analogues", "naive", "auto")
"""These are not fitted by the solver alone, and have an estimator each."""

_BUILT_IN = frozenset((*CURVES, *OTHER_MODELS))


def register(curve: Curve) -> None:
    """Make a curve of your own available, under its name, to every verb in this process."""
    if not isinstance(curve, Curve):
        raise InputError(f"register takes an instance of a Curve subclass, not {curve!r}")
    if curve.name in _BUILT_IN:
        raise InputError(f"{curve.name!r} is a built-in model: give your curve another name")
    CURVES[curve.name] = curve
