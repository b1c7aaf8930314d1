"""What is known in advance of each period, such as prices and promotions.

The reader makes numbers of the sales' driver columns, and `future` reads the table of their planned
values. `rows` puts both into a panel's `Drivers`, and `faults` finds what to warn of.
"""

from jaxdiff.data.drivers.values import Drivers

__all__ = ["Drivers"]
