import pytest

from ppl_maint.plant.spec import PlantSpec

# One of everything that a plant can hold.
STATION = """\
format: 1
name: station
time_unit: day
step: 7
output: flow
setup_cost: 4
critical:
  flow: [pump, seal]

components:
  pump:
    initial: [0.9, 0.1]
    age: 30
    life: {distribution: weibull, shape: {prior: [1, 4], name: wear}, scale: 1500}
    repair: {time: {distribution: lognormal, shape: 0.5, scale: 3}, effectiveness: 0.7}
    replace_cost: 10
  spare_pump:
    life: {distribution: weibull, shape: {prior: [1, 4], name: wear}, scale: 900}
  seal:
    states: [good, worn, failed]
    transition:
      good: {dirichlet: [8, 2, 0]}
      worn: [0, 0.9, 0.1]
      failed: [0, 0, 1]
  motor:
    states: [good, worn, failed]
    base_rate: 1e-3
    rates:
      good: {worn: 2}
      worn: {failed: 5}
    repair: {rate: 0.5, to: {good: 0.75, worn: 0.25}}

processes:
  flow:
    parents: [pumping, sealing]
    p_state:
      available, available: [0.9, 0.1, 0]
      available, unavailable: [0.333, 0.333, 0.333]
      unavailable, available: [0, 0, 1]
      unavailable, unavailable: [0, 0, 1]
    states: [full, part, none]
    loss: 100
  pumping:
    parents: [pump, spare_pump]
    gate: or
  sealing:
    gate:
      noisy_or:
        seal: {worn: {prior: [0.1, 0.5]}}
        motor: [0, 0.2, 0.9]
      leak: 0.01

gauges:
  vibration:
    measures: pump
    on_request: yes
    levels: [none, some, heavy]
    bands: [2.5, 7]
    p_level:
      working: [0.9, 0.1, 0]
      failed: [0, 0.2, 0.8]
  heat:
    measures: pumping
    life: {distribution: exponential, mean: 400}
    gaussian:
      available, working: {mean: {prior: [-10, 50]}, sd: 3}
      available, failed: {mean: 0, sd: 30}
      unavailable, working: {mean: 80, sd: 10}
      unavailable, failed: {mean: 0, sd: 30}
"""


@pytest.fixture(scope="session")
def station_text():
    return STATION


@pytest.fixture(scope="session")
def load_text(tmp_path_factory):
    path = tmp_path_factory.mktemp("plant") / "p.yaml"

    def load(text):
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return PlantSpec.load(path)

    return load


@pytest.fixture(scope="session")
def station(load_text):
    return load_text(STATION)


@pytest.fixture(scope="session")
def thermal():
    return PlantSpec.load("thermal")
