"""The verb `simulate`."""

from collections.abc import Iterator

from jaxdiff.api.signatures import expand_options
from jaxdiff.batch import Summary
from jaxdiff.batch.output.delivery import Delivery, Result
from jaxdiff.batch.protocol import NamedTable
from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_FILLED
from jaxdiff.options.run import ProgressOptions
from jaxdiff.options.simulate import SimulateOptions
from jaxdiff.verbs.simulate import Simulation


@expand_options(positional=("n_series",))
def simulate(options: SimulateOptions, run: ProgressOptions) -> Result:
    """Synthetic sales from any curve, as a long table. With `output` they are streamed there.

    >>> import jaxdiff
    >>> sales, truth = jaxdiff.simulate(3, length=20, parameters={"m": 5000}, truth=True)
    >>> len(sales), truth["m"].tolist()
    (60, [5000.0, 5000.0, 5000.0])
    """
    simulation, summary = Simulation(options), Summary()
    if run.output is None and options.n_series * sum(options.lengths) / 2 > MAX_FILLED:
        raise InputError(f"That is over {MAX_FILLED:,} rows: give output, or ask for fewer.")

    def pieces() -> Iterator[NamedTable]:
        for sales, truth, products in simulation.blocks():
            yield "main", sales
            yield "truth", truth
            yield "products", products
            summary.series, summary.rows = summary.series + len(truth), summary.rows + len(sales)
            if run.progress is not None:
                run.progress(summary.series, options.n_series)

    with Delivery("simulate", run, options.side_tables()) as delivery:
        delivery.send(pieces())
    delivery.complete(summary)
    return delivery.result(summary)
