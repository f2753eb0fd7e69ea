"""The first run of a comparison, period by period."""

import numpy as np
import pandas as pd
import torch

from ppl_maint.policies.setting import Setting
from ppl_maint.simulation.closed_loop.loop import Period


class ExampleRun:
    """A record of one run: each node's believed and true failure, and what was done to it, by period."""

    def __init__(self, setting: Setting) -> None:
        plant = setting.plant
        self._nodes = list(dict.fromkeys([*([plant.output] if plant.output else []), *plant.ageing]))
        self._gauges = {
            node: [name for name in setting.costs.inspect if plant.gauges[name].measures == node]
            for node in self._nodes
        }
        self.periods: list[np.ndarray] = []

    def watch(self, period: Period) -> None:
        """Record one period of the first run in a batch."""
        marginals, no = period.belief._marginals(self._nodes, {}), period.belief._zeros()[0]
        rows = [
            [
                marginals[node][0, -1],
                no + (period.down(node)[0] if period.down else np.nan),
                no + period.work.replaced[node][0] if node in period.work.replaced else no,
                sum(
                    (
                        period.work.inspected[name][0]
                        for name in self._gauges[node]
                        if name in period.work.inspected
                    ),
                    no,
                ),
            ]
            for node in self._nodes
        ]
        self.periods.append(torch.stack([cell for row in rows for cell in row]).cpu().numpy())

    def frame(self) -> pd.DataFrame:
        """Return the record as a table, with a row for each period and node."""
        believed, truth, replaced, inspected = np.concatenate(self.periods).reshape(-1, 4).T
        return pd.DataFrame(
            {
                "period": np.repeat(np.arange(len(self.periods)), len(self._nodes)),
                "node": self._nodes * len(self.periods),
                "p_failed": believed.astype(float),
                "failed": pd.array(truth, dtype="boolean"),
                "replaced": replaced > 0,
                "inspected": inspected > 0,
            }
        )
