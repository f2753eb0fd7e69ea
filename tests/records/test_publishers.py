"""Invented outages, in the forms that publishers and plants use."""

from datetime import datetime

import pandas as pd

from ppl_maint.analysis.events import events


def outcome(log):
    """Each episode as its unit, kind and hours."""
    return sorted(log.episodes[["unit", "kind", "hours"]].itertuples(index=False, name=None))


def reasons(log):
    return dict(log.ledger.loc[~log.ledger["used"], ["row", "reason"]].to_numpy())


def test_edf_versions_in_french(text_file):
    header = (
        "Status;Identifiant;Numéro de version;Nom;Filière;Date de début;Date de fin;Type;Cause;"
        "Puissance maximale (MW);Puissance disponible (MW)\n"
    )
    rows = (
        "Inactive;a;1;RIVIÈRE 1;Nucléaire;14/01/2024 08:00;14/01/2024 12:00;Fortuite;Défaillance;905,5;0\n"
        "Inactive;a;2;RIVIÈRE 1;Nucléaire;14/01/2024 08:00;14/01/2024 18:00;Fortuite;Défaillance;905,5;0\n"
        "Inactive;b;9;RIVIÈRE 1;Nucléaire;01/02/2024 00:00;02/02/2024 00:00;Fortuite;Défaillance;905,5;0\n"
        "Annulée;b;10;RIVIÈRE 1;Nucléaire;01/02/2024 00:00;02/02/2024 00:00;Fortuite;Défaillance;905,5;0\n"
        "Active;c;1;COLLINE 2;Gaz;01/03/2024 00:00;02/03/2024 00:00;Planifiée;Essais;430;200,5\n"
    )
    log = events(text_file(header + rows, "latin-1"))
    assert outcome(log) == [("COLLINE 2", "planned derating", 24), ("RIVIÈRE 1", "forced", 10)]
    assert reasons(log) == {2: "superseded revision", 4: "superseded revision", 5: "cancelled"}


def test_elexon_remit_messages(text_file):
    header = (
        "id,mrid,revisionNumber,eventType,unavailabilityType,assetId,affectedUnit,normalCapacity,"
        "availableCapacity,unavailableCapacity,eventStatus,eventStartTime,eventEndTime\n"
    )
    rows = [
        "1,m1,1,{},Unplanned,T_AAA-1,AAA-1,400,0,400,Active,2024-01-01T00:00:00Z,",
        "2,m1,2,{},Unplanned,T_AAA-1,AAA-1,400,0,400,Inactive,2024-01-01T00:00:00Z,2024-01-01T06:00:00Z",
        "3,m2,1,{},Unplanned,T_AAA-1,AAA-1,400,0,400,Dismissed,2024-02-01T00:00:00Z,2024-02-02T00:00:00Z",
        "4,m3,1,{},Unplanned,T_AAA-1,,400,0,400,Active,2024-03-02T00:00:00Z,2024-03-01T00:00:00Z",
        "5,m4,1,{},Planned,T_BBB-1,BBB-1,90,0,90,Active,2024-03-30T00:00:00Z,2060-01-01T00:00:00Z",
        "6,m5,1,{},Unplanned,T_AAA-1,,400,0,400,Active,2024-03-31T00:00:00Z,2024-04-01T00:00:00Z",
    ]
    log = events(text_file(header + "\n".join(row.format("Production unavailability") for row in rows)))
    assert outcome(log) == [("AAA-1", "forced", 6), ("AAA-1", "forced", 24), ("BBB-1", "planned", 48)]
    assert reasons(log) == {2: "superseded revision", 4: "cancelled", 5: "ends before it starts"}


def test_caiso_workbook_with_an_outage_that_a_later_row_closes(workbook):
    header = [None, "OUTAGE MRID", "RESOURCE NAME", None, "RESOURCE ID", "OUTAGE TYPE"]
    header += [
        "CURTAILMENT START DATE TIME",
        "CURTAILMENT END DATE TIME",
        "CURTAILMENT MW",
        "RESOURCE PMAX MW",
    ]

    def row(outage, start, end, lost):
        days = [day and datetime(2024, 5, day) for day in (start, end)]
        return [None, outage, "Bay Unit 1", None, "BAY_7_UNIT 1", "FORCED", *days, lost, 50]

    rows = [row(1, 1, None, 50), row(1, 1, 3, 50), row(2, 10, None, 50), row(2, 11, 14, 20)]
    log = events(workbook(Report=[["Curtailed and non-operational generators"], *[[]] * 8, header, *rows]))
    assert [episode[1:] for episode in outcome(log)] == [
        ("forced", 24),
        ("forced", 48),
        ("forced derating", 72),
    ]
    assert reasons(log) == {11: "closed by another row"}


def test_entsoe_file_library_with_segments(text_file):
    header = "StartOutage EndOutage StartTS EndTS MRID Status Type PowerResourceEIC UnitName ProductionType"
    rows = [
        f"{header} InstalledCapacity AvailableCapacity Version",
        "2024-01-01 2024-01-04 2024-01-01 2024-01-02 x Active Forced 11W-A Alpha Gas 300 0 2",
        "2024-01-01 2024-01-04 2024-01-02 2024-01-04 x Active Forced 11W-A Alpha Gas 300 100 2",
        "2024-01-01 2024-01-09 2024-01-01 2024-01-09 x Active Forced 11W-A Alpha Gas 300 0 1",
    ]
    log = events(text_file("\n".join(rows).replace(" ", "\t")))
    assert outcome(log) == [("Alpha", "forced", 24), ("Alpha", "forced derating", 48)]


def test_entsoe_export_with_a_period_in_one_column(text_file):
    path = text_file("""
        Status,Nature,Type,Unavailability period,Unit Name,Installed [MW],Available [MW]
        Active,Forced,Generation unit,30.03.2024 22:00 - 31.03.2024 08:00 (CET/CEST),Alpha,300,0
        Withdrawn,Planned,Generation unit,01.04.2024 00:00 - 02.04.2024 00:00 (CET/CEST),Alpha,300,0
    """)
    assert outcome(events(path)) == [("Alpha", "forced", 9)]


def test_entsoe_py_frame():
    starts = pd.to_datetime(["2024-01-01", "2024-02-01"]).tz_localize("Europe/Berlin")
    frame = pd.DataFrame(
        {
            "avail_qty": ["0", "0"],
            "businesstype": ["Unplanned outage", "Planned maintenance"],
            "docstatus": [None, "Cancelled"],
            "mrid": ["a", "b"],
            "nominal_power": 300.0,
            "production_resource_id": "11W-P",
            "production_resource_name": "Nord",
            "production_resource_psr_name": "Block A",
            "revision": 1,
            "start": starts,
            "end": starts + pd.Timedelta(hours=7),
        },
        index=starts.rename("created_doc_time"),
    )
    assert outcome(events(frame)) == [("Nord Block A", "forced", 7)]


def test_gads_events(text_file):
    path = text_file("""
        Utility Code,Unit Code,Event Number,Revision,Event Type,Start of Event,End of Event,NAC
        7,101,1,0,U1,01/13/2023 00:00,01/13/2023 05:00,
        7,101,2,0,D1,02/01/2023 00:00,02/01/2023 06:00,350
        7,101,3,0,MO,03/01/2023 00:00,03/01/2023 24:00,0
        7,101,4,0,ME,03/02/2023 00:00,03/02/2023 06:00,0
        7,101,5,0,RS,04/01/2023 00:00,04/01/2023 08:00,
        7,101,6,0,NC,05/01/2023 00:00,05/01/2023 08:00,
        7,101,7,0,PD,06/01/2023 00:00,06/01/2023 09:00,100
        7,101,8,0,MB,07/01/2023 00:00,07/01/2023 10:00,
        7,101,1,1,SF - Startup failure,01/05/2024 00:00,01/05/2024 02:00,
    """)
    log = events(path)
    assert [episode[1:] for episode in outcome(log)] == [
        ("forced", 2),
        ("forced", 5),
        ("forced derating", 6),
        ("inactive", 10),
        ("planned", 30),
        ("planned derating", 9),
        ("reserve", 8),
    ]
    assert reasons(log) == {7: "not an outage"}


def test_german_headers(text_file):
    text = """
        Kraftwerk;Block;Beginn;Ende;Art;Nennleistung [MW];Nicht verfügbare Leistung [MW]
        Süd;A;15.01.2024 06:00;15.01.2024 09:30;ungeplant;1.100,0;1.100,0
        Süd;B;16.01.2024 06:00;17.01.2024 06:00;geplant;1.100,0;250,5
    """
    assert outcome(events(text_file(text, "cp1252"))) == [
        ("Süd A", "forced", 3.5),
        ("Süd B", "planned derating", 24),
    ]


def test_plant_workbook_with_title_notes_merged_stations_and_totals(workbook):
    path = workbook(
        merged=["A4:A5"],
        Notes=[["Kept by the shift office"], ["Unit", "The number on the door"]],
        Outages=[
            ["Outage record 2024"],
            [],
            ["Station", "Unit", "Equipment", "Date out", "Hours out", "Category"],
            ["North", 1, "Feed pump", datetime(2024, 1, 5, 8), 4, "Trip"],
            [None, 2, "Mill", datetime(2024, 2, 5, 8), 48, "Overhaul"],
            ["South", 1, "Mill", datetime(2024, 3, 5, 8), 2.5, "Breakdown"],
            [],
            ["Total", None, None, None, 54.5],
            ["Checked against the control room's book"],
        ],
    )
    log = events(path)
    assert outcome(log) == [("North 1", "forced", 4), ("North 2", "planned", 48), ("South 1", "forced", 2.5)]
    assert list(log.episodes["component"]) == ["Feed pump", "Mill", "Mill"]
    assert reasons(log) == {8: "total", 9: "note"}
