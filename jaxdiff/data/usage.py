"""What a call does with its input, and the warnings that depend on that."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from jaxdiff.data.drivers.faults import DriverFaults
from jaxdiff.data.earlier import rowless_ids, rowless_warnings, unknown_relatives, unknown_warnings
from jaxdiff.data.panel import Panel
from jaxdiff.data.relatives import RELATIVES
from jaxdiff.data.time.calendar import Calendar


@dataclass(frozen=True)
class Findings:
    """What may mislead a model that reads drivers and relatives. Those of partitions add up."""

    drivers: DriverFaults = field(default_factory=DriverFaults)
    relatives: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    ended: list[str] = field(default_factory=list)
    unseen: list[str] = field(default_factory=list)
    """As `rowless_ids` gives them."""

    def __add__(self, other: "Findings") -> "Findings":
        relatives = {
            column: self.relatives.get(column, []) + other.relatives.get(column, [])
            for column in self.relatives | other.relatives
        }
        rowless = self.ended + other.ended, self.unseen + other.unseen
        return Findings(self.drivers + other.drivers, relatives, *rowless)


@dataclass(frozen=True)
class Usage:
    """By default no model reads the drivers or the relatives, so nothing is said of them."""

    uses_drivers: bool = False
    h: int | None = None
    """How many periods ahead the drivers are needed."""
    earlier_ids: Sequence[str] = ()
    """The products of the history or the prior."""
    earlier_drivers: Sequence[str] = ()
    """The names of its drivers."""
    unused: tuple[str, ...] = ()
    """Warnings of the options that have no effect."""
    relatives: tuple[str, ...] = ()
    """The columns of relatives that are read although the drivers are not."""
    fits_drivers: bool = False
    """Whether the drivers are read although the relatives are not."""

    @classmethod
    def without_effect(cls, models: Sequence[str], given: Iterable[str]) -> "Usage":
        """For models that read none of the options `given`."""
        if not (names := " or ".join(given)):
            return cls()
        who = f"{models[0]} makes" if len(models) == 1 else f"{', '.join(models)} make"
        return cls(unused=(f"{who} no use of {names}: leave that out, or forecast with auto.",))

    def findings(self, panel: Panel) -> Findings:
        """In a panel of whole families."""
        if not (self.uses_drivers or self.relatives):
            return Findings(self._faults(panel))
        unknown = unknown_relatives(
            panel, self.earlier_ids, self.relatives or RELATIVES, self.uses_drivers
        )
        return Findings(self._faults(panel), unknown, *rowless_ids(panel, self.earlier_ids))

    def _faults(self, panel: Panel) -> DriverFaults:
        read = self.uses_drivers or self.fits_drivers
        return DriverFaults.of(panel, self.h) if read else DriverFaults()

    def warnings(self, panel: Panel) -> list[str]:
        """For an input that is held whole."""
        return self.warnings_of(self.findings(panel), panel.calendar)

    def warnings_ahead(self, panel: Panel) -> list[str]:
        """Only those of planned values that are lacking."""
        return self._faults(panel).on_the_future(panel.calendar)

    def warnings_of(self, findings: Findings, calendar: Calendar) -> list[str]:
        return [
            *self.unused,
            *findings.drivers.on_the_past(self.earlier_drivers),
            *findings.drivers.on_the_future(calendar),
            *unknown_warnings(findings.relatives),
            *rowless_warnings(findings.ended, findings.unseen),
        ]
