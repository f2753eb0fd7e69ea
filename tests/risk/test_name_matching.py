import pandas as pd

from ppl_maint.risk.fmea.matching import match_names


def matched(paths, names, units=(), **columns):
    modes = pd.DataFrame({"path": [tuple(path.split(">")) for path in paths], "part": paths})
    claims, warnings = match_names(modes.assign(**{"tag": "", "record": ""} | columns), names, "log", units)
    return sorted((names[claim.name], claim.modes.tolist()) for claim in claims), " ".join(warnings)


def test_the_nearest_name_wins():
    paths = ["Feed>Pump>Seal", "Feed>Pump>Shaft", "Feed>Pump>Casing", "Feed>Valve", "Fuel>Mill"]
    found, warnings = matched(paths, ["pump", "SEAL", "10LAC", "Mil"], tag=["", "", "10LAC", "", ""])
    assert found == [("10LAC", [2]), ("SEAL", [0]), ("pump", [1])]
    assert "'Mil'" in warnings


def test_a_name_of_two_parts_is_used_only_if_the_sheet_says_so():
    paths = ["Fan>Bearing", "Pump>Bearing"]
    found, warnings = matched(paths, ["Bearing"])
    assert found == [] and "several items" in warnings
    assert matched(paths, ["Bearing"], record="Bearing") == ([("Bearing", [0, 1])], "")
    assert matched(paths, ["Pump / Bearing"]) == ([("Pump / Bearing", [1])], "")


def test_sister_units_each_take_the_whole_life():
    paths = ["Unit 1>Fuel>Mill", "Unit 2>Fuel>Mill"]
    assert matched(paths, ["Mill"], ["unit 1", "unit 2"])[0] == [("Mill", [0]), ("Mill", [1])]
    assert matched(paths, ["Unit 2 / Mill"], ["Unit 2"])[0] == [("Unit 2 / Mill", [1])]
