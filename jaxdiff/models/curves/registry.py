"""The curves by name."""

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
"""`forecasters.registry` makes a model of each, and adds those that users register."""
