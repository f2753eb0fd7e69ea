import io
from itertools import combinations

from ppl_maint.plant.spec import PlantSpec
from ppl_maint.report.network import draw_network


def positions(figure):
    return {text.get_text(): text.get_position() for text in figure.axes[0].texts}


def test_every_node_is_named_apart_and_after_its_parents(thermal):
    figure = draw_network(thermal)
    at = positions(figure)
    assert set(at) == {*thermal.ageing, *thermal.processes}
    assert all(
        at[parent][0] < at[name][0] for name, each in thermal.processes.items() for parent in each.parents
    )
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert [text.get_text() for text in figure.legends[0].texts] == [
        "Component",
        "Process",
        "Gauge",
        "Output",
    ]


def test_gates_are_named(station):
    assert {"OR", "noisy-OR", "on request"} <= set(positions(draw_network(station)))


def test_names_are_never_math_text():
    figure = draw_network(PlantSpec(name=r"$\nope$", components={"a": {"label": r"$\nope{$"}}))
    figure.savefig(io.BytesIO(), dpi=30)
    assert set(positions(figure)) == {r"$\nope{$"}


def test_two_hundred_components_keep_their_names_beside_their_gauges():
    parts = {f"c{i}": {} for i in range(200)}
    gauge = {"levels": ["ok", "alarm"], "p_level": {"working": [1, 0], "failed": [0, 1]}}
    plant = PlantSpec(
        components=parts,
        processes={"all": {"parents": list(parts), "gate": {"at_least": 150}}},
        gauges={f"g_{name}": {"measures": name, **gauge} for name in parts},
    )
    figure = draw_network(plant)
    at = positions(figure)
    assert "at least 150 of 200" in at
    assert max(abs(at[name][1] - at[f"g_{name}"][1]) for name in parts) < 0.01
    assert min(text.get_fontsize() for text in figure.axes[0].texts) >= 7
