"""The result that `since` names."""

from jaxdiff.batch.protocol import Job
from jaxdiff.batch.since.forecasts import EarlierForecast
from jaxdiff.batch.since.statuses import WATCHED, EarlierStatuses
from jaxdiff.data.results import ResultTable, is_forecast
from jaxdiff.data.write import OutputPath
from jaxdiff.errors import InputError


def open_earlier(path: OutputPath, job: Job) -> EarlierForecast | EarlierStatuses:
    """A table that cannot be compared is refused before the run."""
    table = ResultTable("since", path)
    columns = set(table.columns)
    if "unique_id" in columns and columns & set(WATCHED):
        return EarlierStatuses.read(table, str(path))
    if job.verb == "forecast" and is_forecast(table.columns):
        return EarlierForecast.read(table, str(path), job.to_json()["options"])
    raise InputError(
        f"{path} has no status or peak by unique_id to compare; give since an earlier fit or "
        "peak table, or for forecast an earlier forecast."
    )
