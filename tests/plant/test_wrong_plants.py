import contextlib
import copy
import random
import re
import unicodedata

import pytest
import yaml

from ppl_maint.core.errors import InputError
from ppl_maint.plant import yaml_text
from ppl_maint.plant.spec import PlantSpec


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "replace_cost",
            "replace_cots",
            "p.yaml, line 16, components.pump.replace_cots: 'replace_cots' is not",
        ),
        ("gauges:", "guages:", "Did you mean 'gauges'?"),
        ("lognormal", "lognorm", "line 15, components.pump.repair.time.distribution: 'lognorm' is not"),
        ("measures: pump\n", "measures: pmup\n", "Did you mean 'pump'?"),
        ("output: flow", "output: heat", "'heat' is a gauge"),
        (
            "[pump, seal]",
            "[pump, sael]",
            "critical.flow, item 2: 'sael' is not a component. Did you mean 'seal'",
        ),
        ("good: {worn: 2}", "good: {wron: 2}", "Did you mean 'worn'?"),
        ("good: {worn: 2}", "good: {good: 2}", "a rate leads to another state"),
        ("      unavailable, available: [0, 0, 1]\n", "", "the row 'unavailable, available' is missing"),
        ("unavailable, available:", "available,available:", "repeats 'available, available'"),
        (
            "unavailable, available:",
            "available, available:",
            "line 39: 'available, available' is already given",
        ),
        ("unavailable, available:", "unavailable, availible:", "not a state of sealing. Did you mean"),
        ("available, failed: {mean: 0", "available: {mean: 0", "states of 'pumping', 'heat'"),
        ("[pump, spare_pump]", "[pump, flow]", "cycle: flow needs pumping needs flow"),
        ("[pump, spare_pump]", "[pump, pump]", "listed twice"),
        ("gate: or", "gate: {at_least: 3}", "expected at most 2"),
        ("gate: or", "gate: or\n    p_available: 1", "only one of"),
        ("{worn: {prior: [0.1, 0.5]}}", "{}", "the state 'worn' has no entry"),
        ("[0, 0.9, 0.1]", "[0, 0.9, 0.2]", "sum to 1, not to 1.1"),
        ("[0, 0.9, 0.1]", "[0.9, 0.1]", "expected 3 numbers"),
        ("[0, 0.9, 0.1]", "[0, {prior: [0.8, 0.95]}, 0.1]", "Use dirichlet"),
        ("[0.1, 0.5]", "[0, 0.5]", "above 0 and below 1"),
        ("[0.1, 0.5]", "[0.5, 0.1]", "low below high"),
        ("[1, 4], name: wear}, scale: 900", "[1, 5], name: wear}, scale: 900", "same kind and prior"),
        ("[0.1, 0.5]", "[0.1, 0.5], name: pump.initial", "path of another parameter"),
        ("loss: 100", "loss: {prior: [1, 2]}", "cannot be unknown"),
        ("scale: 900", "scale: 900 hx", "expected a time such as"),
        ("scale: 900", "scale: 900,5", "a comma has split a number"),
        ("scale: 900", "scale:900", "space after its colon"),
        ("scale: 900", "scale: .nan", "expected a number"),
        ("scale: 900", "mean: 900", "takes 'shape', 'scale', not 'mean'"),
        ("leak: 0.01", "leak: 5", "probability from 0 to 1"),
        ("rate: 0.5, to", "rate: 0.5, effectiveness: 1, to", "weibull or lognormal"),
        ("good: 0.75", "failed: 0.75", "not a state after a repair"),
        ("[2.5, 7]", "[2.5, 2.5]", "all rise or all fall"),
        ("[2.5, 7]", "[2.5]", "expected 2"),
        ("[none, some, heavy]", "[1, 2, 3]", "Name the levels with words"),
        ("[full, part, none]", "[full, Full, none]", "listed twice"),
        ("[full, part, none]", "[full, part, null]", "put it in quotes"),
        ("  heat:", "  Pump:", "taken by components.pump"),
        ("  heat:", "  heat probe:", "Try 'heat_probe'"),
        ("  heat:", "  period:", "another column"),
        ("format: 1\n", "", "Add the line 'format: 1'"),
        ("format: 1\n", "format: 2\nnews: 1\n", "Upgrade"),
        ("    age: 30", "\tage: 30", "line 13: not valid YAML"),
        ("    age: 30", "\tage: 30", "no tabs"),
        ("age: 30", "age: !!python/name:math.pi ''", "the tag"),
        ("age: 30", "age: *old", "names no anchor"),
        ("gauges:", "---\ngauges:", "second document"),
    ],
)
def test_message_names_the_place_and_the_remedy(load_text, station_text, old, new, message):
    assert old in station_text
    with pytest.raises(InputError, match=re.escape(message)):
        load_text(station_text.replace(old, new, 1))


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(30))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# nothing\n", "it is empty"),
        ("unit,period\nA,0\n", "a plant is a YAML mapping"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "it is a picture"),
        (b"name: a\x01b", "not text"),
        ("name: 给水泵站".encode("gbk"), "save the file as UTF-8"),
        ("name: Süd\n".encode() + b"# \xff", "line 2: this is not utf-8"),
        (BOMB, "aliases written out"),
        ("a: &a [*a]", "names no anchor"),
        ("[" * 30 + "]" * 30, "nested"),
        ("[" * 100_000, "nest"),
    ],
    ids=range(10),
)
def test_files_that_are_not_plants(load_text, content, message):
    with pytest.raises(InputError, match=message):
        load_text(content)


def test_a_missing_file_gets_the_nearest_bundled_name(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'thermal'"):
        PlantSpec.load("termal")
    with pytest.raises(InputError, match=r"no plant file .*plant\.yaml"):
        PlantSpec.load(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(load_text, station, station_text, encoding):
    plant = load_text(station_text.replace("station", "Süd").replace("\n", "\r\n").encode(encoding))
    assert (plant.name, plant.parameters) == ("Süd", station.parameters)


def test_an_accent_is_one_letter_however_it_is_stored(load_text):
    plant = load_text(f"format: 1\noutput: {unicodedata.normalize('NFD', 'tür')}\ncomponents: {{tür: }}")
    assert plant.output == "tür"


@pytest.mark.parametrize("loader", [yaml_text._LOADER, yaml.SafeLoader])
def test_names_stay_as_typed_and_anchors_merge(load_text, monkeypatch, loader):
    monkeypatch.setattr(yaml_text, "_LOADER", loader)
    plant = load_text(
        "format: 1\ncomponents:\n"
        "  no: &switch {states: [on, off], rates: {on: {off: 1e-3}}, replace_cost: 010}\n"
        "  1.10: {<<: *switch, replace_cost: 2}\n"
    )
    assert (plant.name, plant.states("1.10")) == ("p", ("on", "off"))
    assert plant.parameters["1.10.rates.on.off"].value == 0.001
    assert {name: part.replace_cost for name, part in plant.components.items()} == {"no": 10, "1.10": 2}


def test_wrong_python_values():
    endless = {}
    endless["life"] = endless
    for component, message in [
        (endless, "contains itself"),
        ({"states": [True, False]}, "quotes"),
        ({1}, "set"),
    ]:
        with pytest.raises(InputError, match=message):
            PlantSpec(components={"a": component})


def test_a_wide_table_is_refused_without_listing_it_and_a_long_chain_loads():
    parts = {f"c{i}": {} for i in range(60)}
    wide = {"parents": list(parts), "p_available": {("working",) * 60: 1}}
    with pytest.raises(InputError, match="is missing"):
        PlantSpec(components=parts, processes={"all": wide})
    chain = {f"c{i}": {"parents": [f"c{i - 1}"], "gate": "and"} for i in range(2000, 0, -1)}
    assert list(PlantSpec(components={"c0": {}}, processes=chain).processes) == list(reversed(chain))


def places(data):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield data, key
        if isinstance(value, dict | list):
            yield from places(value)


def test_no_mutation_ends_in_a_traceback(load_text, station, station_text, count=250):
    rng = random.Random(0)
    odd = [
        None,
        True,
        -1,
        0,
        1e308,
        10**400,
        float("nan"),
        "",
        "x",
        [],
        {},
        [[]],
        {"prior": 1},
        {"dirichlet": []},
    ]
    for _ in range(count):
        data = station.to_dict()
        del data["format"]
        spots = list(places(data))
        (holder, key), (other, other_key) = rng.choices(spots, k=2)
        value = copy.deepcopy(rng.choice([rng.choice(odd), other[other_key]]))
        grafted = isinstance(holder, dict) and holder is not data and rng.random() < 0.3
        holder[other_key if grafted else key] = value
        with contextlib.suppress(InputError):
            PlantSpec(**data)

        text = bytearray(station_text.encode())
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(text))
            text[start : start + rng.choice([0, 1, 9])] = rng.choices(
                b" \n\t:,[]{}&*!|>'\"#%?-\\\x00\xff", k=1
            )
        with contextlib.suppress(InputError):
            load_text(bytes(text))
