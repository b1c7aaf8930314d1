"""What a data scientist would build for a portfolio: LightGBM, with a model for each quantile.

It learns the change of log sales from their recent level. Launches have models of their own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
RECENT = 8
"""A product counts as selling for this many periods after a sale."""
TREES, MOST_ROWS, FEWEST_ROWS = 150, 150_000, 50
SETTINGS = {"learning_rate": 0.07, "min_data_in_leaf": 100, "feature_fraction": 0.8, "verbose": -1}


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Frames have a row for each period, and a column for each product."""

    sales: pd.DataFrame
    drivers: list[pd.DataFrame]
    attributes: pd.DataFrame
    """A row for each product."""
    launch: np.ndarray
    successor_launch: np.ndarray
    """The numbers of those periods. A successor's is infinite where there is none."""
    h: int

    @cached_property
    def y(self) -> np.ndarray:
        return self.sales.to_numpy()

    @cached_property
    def small_sale(self) -> float:
        """Added to sales before their log is taken."""
        return float(np.quantile(self.y[self.y > 0], 0.1))

    def cells(self, origin: int) -> np.ndarray:
        """The (origin, period, product) to forecast: those selling, and launches once on sale."""
        periods = np.arange(origin + 1, min(origin + self.h + 1, len(self.y)))
        selling = (self.y[max(origin + 1 - RECENT, 0) : origin + 1] > 0).any(0)
        on_sale = periods[:, None] >= self.launch
        step, product = np.nonzero(on_sale & (selling | (self.launch > origin)))
        return np.array([np.full(len(step), origin), periods[step], product])


class Boosting:
    def __init__(self, portfolio: Portfolio) -> None:
        self.portfolio, sales = portfolio, portfolio.sales
        sales = sales.where(np.arange(len(sales))[:, None] >= portfolio.launch)
        self.logs = logs = np.log(sales + portfolio.small_sale)
        self.level = logs.ewm(halflife=1.5).mean()
        others = [logs.shift(lag) for lag in range(3)] + [logs.cummax()]
        others += [logs.ewm(halflife=life).mean() for life in (4, 13)]
        unsold = (sales == 0).cumsum()
        self.past = [self.level, *(other - self.level for other in others)]
        self.past += [logs.diff().abs().ewm(halflife=6).mean(), unsold.diff(RECENT)]
        self.past += [unsold - unsold.where(sales > 0).ffill()]
        self.is_label = [kind.kind not in "iuf" for kind in portfolio.attributes.dtypes]
        pairs = zip(portfolio.attributes.items(), self.is_label, strict=True)
        self.attributes = [
            column.factorize()[0] if is_label else column.to_numpy(float)
            for (_, column), is_label in pairs
        ]

    def features(self, origin: np.ndarray, period: np.ndarray, product: np.ndarray) -> np.ndarray:
        portfolio, dates = self.portfolio, self.portfolio.sales.index

        def at(frame: pd.DataFrame, periods: np.ndarray) -> np.ndarray:
            return np.where(periods >= 0, frame.to_numpy(float)[periods, product], np.nan)

        replaced = portfolio.successor_launch[product]
        columns = [values[product] for values in self.attributes]
        columns += [at(frame, origin) for frame in self.past]
        columns += [period - origin, *(x - portfolio.launch[product] for x in (origin, period))]
        columns += [np.where(replaced <= origin + portfolio.h, period - replaced, np.nan)]
        if isinstance(dates, pd.DatetimeIndex):
            year_before = dates.searchsorted(dates[period] - pd.Timedelta(days=367))
            seen = (dates[period] - dates[0] >= pd.Timedelta(days=362)) & (year_before <= origin)
            then = at(self.logs, np.where(seen, year_before, -1)) - at(self.level, origin)
            columns += [dates.day_of_year[period], dates.day_of_week[period], then]
        for driver in portfolio.drivers:
            planned = at(driver, period)
            usual = [at(driver.ewm(halflife=life).mean(), origin) for life in (1.5, 13)]
            columns += [planned, *((planned - x) / (abs(x) + 1) for x in usual)]
        return np.column_stack(columns).astype("f4")

    def forecast(self, today: int) -> np.ndarray:
        """[cell, the quantiles and then the mean], learnt from what was known on that day."""
        import lightgbm

        portfolio, small = self.portfolio, self.portfolio.small_sale
        earlier = np.hstack([portfolio.cells(origin) for origin in range(today)])
        earlier = np.random.default_rng(0).permutation(earlier[:, earlier[1] <= today], 1)
        earlier, wanted = earlier[:, :MOST_ROWS], portfolio.cells(today)
        levels = self.level.fillna(np.log(small)).to_numpy()
        was_new, is_new = (portfolio.launch[cells[2]] > cells[0] for cells in (earlier, wanted))
        forecasts = np.empty((len(is_new), len(QUANTILES) + 1))
        for new in np.unique(is_new):
            alike = was_new == new
            origin, period, product = seen = earlier[:, alike | (alike.sum() < FEWEST_ROWS)]
            y, level, x = (
                portfolio.y[period, product],
                levels[origin, product],
                self.features(*seen),
            )
            tasks = [
                ({"objective": "quantile", "alpha": p}, np.log(y + small) - level)
                for p in QUANTILES
            ]
            tasks.append(({"objective": "tweedie"}, y / np.exp(level)))
            cells, labels = wanted[:, is_new == new], np.flatnonzero(self.is_label).tolist()
            ahead = self.features(*cells)
            *changes, ratio = (
                lightgbm.train(
                    SETTINGS | task, lightgbm.Dataset(x, target, categorical_feature=labels), TREES
                ).predict(ahead)
                for task, target in tasks
            )
            scale = np.exp(levels[today, cells[2]])
            quantiles = np.exp(np.sort(changes, 0)) * scale - small
            quantiles[quantiles < portfolio.y[portfolio.y > 0].min() / 2] = 0
            forecasts[is_new == new] = np.vstack([quantiles, ratio * scale]).T
        return forecasts
