"""The parts that a study's plant starts from: those in service when the records end, in one unit."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from ppl_maint.analysis.fit.result import Fit
from ppl_maint.analysis.predict.assets import out_of_service, present_assets
from ppl_maint.core.errors import InputError
from ppl_maint.core.messages import choices
from ppl_maint.core.names import Names
from ppl_maint.core.words import as_text, quoted
from ppl_maint.records.outages.log import OutageLog
from ppl_maint.records.outages.vocabulary import FORCED
from ppl_maint.records.runs.operating_time import full_outages


def unit_of_log(log: OutageLog, unit: object) -> str:
    """Return the log's name for the unit that a user chose, which must be in service at the window's end."""
    name = _unit_among(log.units, unit, log.source)
    if name in out_of_service(log):
        raise InputError(f"--unit: {name!r} is not in service when the window ends. Choose another unit.")
    return name


def _unit_among(units: Iterable[str], unit: object, source: str) -> str:
    names = [name for name in dict.fromkeys(units) if name]
    if not names:
        raise InputError(f"--unit: {source} names no unit that is in service. Leave it out.")
    if (found := Names(names, source).find(as_text(unit))) is None:
        raise InputError(f"--unit: {source} has no unit {unit!r} in service. {choices(str(unit), names)}")
    return found


@dataclass(frozen=True, eq=False)
class Present:
    """The asset that each component of a study's plant stands for.

    Attributes:
        assets: The rows of `present_assets` by group, with a column that says whether the asset is `down`.
            It is empty if a group has several assets and no unit was chosen.
        unit: The unit that was chosen, if any.
        units: The named units that could be chosen.
        as_of: The end of a log's window, if the plant has its ages.
    """

    assets: pd.DataFrame
    unit: str | None
    units: tuple[str, ...]
    as_of: pd.Timestamp | None

    @classmethod
    def of(cls, fit: Fit, unit: object = None) -> "Present":
        """Return the assets of one unit or, if each group has only one asset, those of all units."""
        assets, records = present_assets(fit), fit.records
        units, name = tuple(filter(None, assets["unit"].unique())), None
        if unit is not None:
            name = _unit_among(units, unit, records.source)
            assets = assets[assets["unit"] == name]
            if assets["group"].duplicated().any():
                raise InputError(f"--unit: {name!r} has several rows in one group. Give each its own name.")
        # The survivors of a life test are not the parts of a plant, unless the user picks one.
        elif assets["group"].duplicated().any() or not fit._life.runs.recurrent:
            assets = assets.iloc[:0]
        down, as_of = set[tuple[str, str]](), None
        if isinstance(records, OutageLog) and len(assets):
            stops = full_outages(records, fit.by, FORCED).query("open")
            down, as_of = set(zip(stops["unit"], stops["group"], strict=True)), records.window[1]
        is_down = [pair in down for pair in zip(assets["unit"], assets["group"], strict=True)]
        return cls(
            assets.assign(down=pd.array(is_down, bool)).set_index("group", drop=False), name, units, as_of
        )

    def sentences(self, groups: Iterable[str], renews: bool) -> list[str]:
        """Return sentences that say from what ages the saved plant starts, and how to choose others."""
        assets = self.assets
        if assets.empty:
            start = (
                "new" if renews else "at its group's typical virtual age, which the fit knows only roughly"
            )
            how = f" To start from one unit's present ages, give --unit with one of {quoted(self.units, 3)}."
            return [f"In the saved plant, each part starts {start}.{how * bool(self.units)}"]
        whose = f"is {self.unit!r}, with its" if self.unit else "starts from the"
        when = "the end of the records" if self.as_of is None else as_text(self.as_of.to_pydatetime())
        kinds = {
            "{} had not been renewed since the records began, and may be older.": assets.index[
                ~assets["age_known"].astype(bool) & ~assets["down"] & renews
            ].tolist(),
            "{} was down then, and starts failed.": assets.index[assets["down"]].tolist(),
            "{} was out of service then, and starts new.": [
                name for name in groups if name not in assets.index and not self.unit
            ],
        }
        return [
            f"The saved plant {whose} parts' {'' if renews else 'virtual '}ages at {when}.",
            *(text.format(quoted(names, 4)) for text, names in kinds.items() if names),
        ]
