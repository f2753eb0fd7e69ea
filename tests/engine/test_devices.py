"""No tensor strays from the chosen device or dtype."""

import numpy as np
import pandas as pd
import pytest
import torch
from tensor_watch import Elsewhere, ProductTypes

import ppl_maint
from ppl_maint.examples.histories import simulate_history

WEIBULL = {"distribution": "weibull", "shape": 2, "scale": 5}
#: One of each kind of part, process and gauge.
PLANT = ppl_maint.Plant(
    output="flow",
    components={
        "pump": {"life": WEIBULL},
        "fan": {"life": WEIBULL | {"scale": 2}, "repair": {"rate": 1}, "replace_success": 0.9},
        "seal": {
            "states": ["good", "worn", "failed"],
            "rates": {"good": {"worn": 0.3}, "worn": {"failed": 0.3}},
        },
        "valve": {"transition": [[0.9, 0.1], [0, 1]]},
    },
    processes={
        "feed": {"gate": {"noisy_or": {"seal": {"worn": 0.2}, "pump": {}}, "leak": 0.1}},
        "flow": {"parents": ["feed", "fan", "valve"], "gate": {"at_least": 2}},
    },
    gauges={
        "meter": {
            "measures": "flow",
            "levels": ["high", "low"],
            "p_level": {"available": [0.9, 0.1], "unavailable": [0.2, 0.8]},
        },
        "heat": {
            "measures": "pump",
            "gaussian": {"working": {"mean": 0, "sd": 1}, "failed": {"mean": 2, "sd": 1}},
        },
    },
)
FITTED = PLANT.with_values({"pump.life.scale": {"prior": [2, 9]}}).with_draws({"pump.life.scale": [4, 5, 6]})
HISTORY = simulate_history(PLANT, 6, 2, replacing=0.2, gaps=0.2, seen=["valve"])[0].to_frame(PLANT)


def everything(**options):
    diagnosis = ppl_maint.diagnose(
        FITTED, HISTORY, smooth=True, most_probable=True, suppose="flow", sensitivity="flow", **options
    )
    factored = ppl_maint.diagnose(FITTED, HISTORY, smooth=True, method="factored", **options)
    forecast = ppl_maint.forecast(FITTED, HISTORY, periods=4, **options)
    assert factored.method == "factored"
    tables = (
        diagnosis.causes.sort_values(["unit", "node"]),
        factored.marginals("flow", "U1"),
        forecast.reliability("U2"),
    )
    return np.concatenate([table.select_dtypes("number").to_numpy().ravel() for table in tables])


def learned(**options):
    records = pd.DataFrame({"group": "pump", "time": [3, 4, 6], "event": "failed"})
    unknown = ["pump.life", "valve.transition"]
    result = ppl_maint.learn(
        PLANT, HISTORY, unknown=unknown, records=records, method="laplace", draws=20, **options
    )
    return result.summary()["median"]


def test_a_stray_tensor_would_be_caught():
    with Elsewhere(), pytest.raises(RuntimeError, match="meta"):
        torch.ones(2, device="cpu") + torch.ones(2)


@pytest.fixture(scope="module")
def expected():
    return everything()


def test_no_tensor_is_made_on_the_default_device(expected):
    with Elsewhere():
        np.testing.assert_array_equal(everything(device="cpu"), expected)
        assert PLANT.program(periods=2, device="cpu")()[1]["flow"].device.type == "cpu"


def test_no_tensor_of_learning_is_made_on_the_default_device():
    with Elsewhere():
        assert learned(device="cpu").notna().all()


def test_single_precision_stays_single_and_near_double(expected):
    with ProductTypes() as products:
        single = everything(dtype="float32")
    assert products.seen == {torch.float32}
    np.testing.assert_allclose(single, expected, atol=1e-4)


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
def test_cuda_gives_what_the_cpu_gives(expected):
    np.testing.assert_allclose(everything(device="cuda"), expected, atol=1e-9)
    np.testing.assert_allclose(learned(device="cuda"), learned(), rtol=0.05)


@pytest.mark.parametrize("options", [{"device": "quantum"}, {"dtype": "float16"}])
def test_an_unusable_device_or_dtype_is_named(options):
    with pytest.raises(ppl_maint.InputError, match=f"--{next(iter(options))}"):
        ppl_maint.diagnose(PLANT, HISTORY, **options)
