"""What the `events` command prints."""

from ppl_maint.analysis.events import Events
from ppl_maint.cli.output import print_closing, print_line, print_table

_MOST_CAUSES = 12


def show(result: Events) -> None:
    details = result.to_dict()
    print_table(
        ["Unit", "Failures", "Forced h", "Planned", "Planned h", "Deratings", "Derated h"],
        [
            [name, *(f"{value:,.1f}" if isinstance(value, float) else f"{value:,}" for value in values)]
            for name, *values in (unit.values() for unit in details["by_unit"])
        ],
    )
    if causes := details.get("by_cause"):
        shown = [[each["cause"], f"{each['failures']:,}", f"{each['forced_hours']:,.1f}"] for each in causes]
        more = [[f"and {len(shown) - _MOST_CAUSES:,} more", "", ""]] * (len(shown) > _MOST_CAUSES)
        print_table(["Cause", "Failures", "Forced h"], shown[:_MOST_CAUSES] + more)
    print_table(["Role", "Column"], details["columns"].items(), text_columns=(0, 1))
    rows = details["rows"]
    counts = {"read": rows["read"], "used": rows["used"]}
    counts |= {f"set aside: {reason}": count for reason, count in rows["set_aside"].items()}
    print_table(["Rows", "Count"], [[label, f"{count:,}"] for label, count in counts.items()])
    print_closing(result)

    # The totals come last, where they are still on the screen after a long list of units.
    start, end = (edge[:16].replace("T", " ") for edge in details["window"].values())
    print_line()
    print_line(
        f"{details['source']}, from {start} to {end}{' UTC' if details['window']['to'].endswith('Z') else ''}"
    )
    length = f"lasting {details['forced_hours']:,.1f} h"
    if untimed := details.get("failures_of_unknown_length"):
        some = f"{untimed:,} of unknown length and the others {length}"
        length = "all of unknown length" if untimed == details["failures"] else some
    print_line(
        f"Failures (full forced outages): {details['failures']:,}, {length}. "
        f"Units: {details['units_listed']:,} listed, {details['units']:,} with a full forced outage.",
        style="bold",
    )
