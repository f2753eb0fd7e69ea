"""A job's hash follows a user's code and data, and nothing else."""

import os
import runpy
import subprocess
import sys

import pytest
import torch

from ppl_maint.execution.fingerprint import fingerprint

RULES = """
import abc, dataclasses, enum, functools, math, typing
import numpy as np
import site_module

LIMITS = {"pump": 0.11, "names": {"fan", "mill", "pump"}, "table": np.array([0.12])}
UNUSED = 0.99

class Mood(enum.Enum):
    WARY = 0.13

class Pair(typing.NamedTuple):
    low: float

class Base(abc.ABC):
    @property
    def floor(self):
        return 0.14

    @staticmethod
    def ceiling():
        return 0.15

    @functools.cached_property
    def middle(self):
        return 0.16

@dataclasses.dataclass
class Rule(Base):
    weight: float
    share = 0.17

    def __call__(self, belief):
        return super().floor + self.weight

@functools.cache
def helper(depth):
    return helper(depth - 1) if depth else 0.18

def make(margin):
    rule = Rule(0.19)

    def act(belief, slack=0.21, *, scale=0.22, pair=Pair(0.23)):
        import late_module
        inner = [LIMITS[name] for name in belief if name in {"a", "b", "c"}]
        return math.floor(rule(belief) + margin + helper(2) + site_module.limit()) > 0.24, inner, Mood.WARY

    return act

policy = functools.partial(make(0.25), slack=0.26)
"""
FILES = {
    "rules.py": RULES,
    "site_module.py": "def limit():\n    return 0.27\n",
    "late_module.py": "X = 0.28\n",
}


@pytest.fixture
def hashed(tmp_path_factory, monkeypatch):
    def of(old="", new=""):
        of.folder = folder = tmp_path_factory.mktemp("rules")
        for name, text in FILES.items():
            (folder / name).write_text(text.replace(old, new))
        monkeypatch.syspath_prepend(folder)
        try:
            return fingerprint(runpy.run_path(str(folder / "rules.py"))["policy"])
        finally:
            del sys.modules["site_module"]

    return of


NUMBERS = [(f"0.{number}", "0.5") for number in range(11, 29) if number != 20]


@pytest.mark.parametrize(
    ("old", "new"), [*NUMBERS, (" > ", " < "), ("math.floor", "math.ceil"), ("mill", "kiln")]
)
def test_any_change_to_what_a_policy_uses_changes_it(hashed, old, new):
    assert hashed(old, new) != hashed()


@pytest.mark.parametrize(("old", "new"), [("0.99", "0.5"), ("def make", "# A comment.\n\ndef make")])
def test_its_folder_its_comments_and_what_it_does_not_use_do_not(hashed, old, new):
    assert hashed(old, new) == hashed()


def test_it_is_the_same_in_other_processes(hashed):
    here = hashed()
    code = "import runpy\nfrom ppl_maint.execution.fingerprint import fingerprint\n"
    code += "print(fingerprint(runpy.run_path('rules.py')['policy']))"
    for seed in ("1", "2"):
        options = {"cwd": hashed.folder, "env": os.environ | {"PYTHONHASHSEED": seed}, "text": True}
        assert subprocess.check_output([sys.executable, "-c", code], **options).strip() == here


def test_values_that_look_alike_differ():
    values = [1, 1.0, True, "1", b"1", [1], (1,), {1}, [[1]], [1, 1], {1: 1}, [(1, 1)], None, range(1)]
    assert len(set(map(fingerprint, values))) == len(values)


def test_a_network_of_weights_counts():
    network = torch.nn.Linear(2, 1)
    before = fingerprint(network)
    assert fingerprint(network) == before
    with torch.no_grad():
        network.weight[0, 1] += 1e-6
    assert fingerprint(network) != before
