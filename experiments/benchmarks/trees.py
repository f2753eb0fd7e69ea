"""Fault trees beside RePyability: generated ones, and the Open-PSA files of a folder.

Ours is one call of `tree`, which reads the XML and gives everything at once. RePyability is handed the gates
already read, and asked in turn for the probability, the Birnbaum importances and the number of minimal cut
sets, which it can only get by listing them. It has no NOT or XOR. Its public methods for importances solve
the tree twice for each event, so its engine's single pass is called instead. Its times add up from left to
right.
"""

import math
import multiprocessing
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from harness import ROOT, Options, cap_memory, check, duration, installed, left_out, quickest, ratio, table

import ppl_maint
from ppl_maint.risk.trees.model import TreeModel
from ppl_maint.risk.trees.open_psa import read_open_psa

sys.path.append(str(ROOT / "tests"))  # last, since both folders have a commands.py
from fault_trees import open_psa

STAGES = ("probability", "importances", "cut sets")
#: Seconds that the peer has for each stage.
PATIENCE = 20


def generated(seed: int, systems: int, supports: int = 6) -> str:
    """Systems in series, each of redundant trains that share a few supports, such as busbars."""
    rng, gates = np.random.default_rng(seed), {}
    events = [f"support{index}" for index in range(supports)]
    for system in range(systems):
        trains = [f"s{system}t{train}" for train in range(rng.integers(2, 5))]
        for train in trains:
            parts = [f"{train}p{part}" for part in range(rng.integers(2, 7))]
            gates[train] = ("or", *parts, events[rng.integers(supports)])
            events += parts
        gates[f"s{system}"] = ("atleast", int(rng.integers(2, len(trains) + 1)), *trains)
    gates["top"] = ("or", *(f"s{system}" for system in range(systems)))
    return open_psa(gates, {name: 10 ** rng.uniform(-4, -2) for name in events})


def peer_stages(model: TreeModel) -> Iterator[Any]:
    from repyability import FaultTree

    gates = {
        node: ("vote", gate.least, gate.inputs) if gate.kind == "atleast" else (gate.kind, gate.inputs)
        for node, gate in model.tree.gates.items()
    }
    failed = {name: float(each[0]) for name, each in model.probabilities.items()}
    tree = FaultTree(gates, failed)
    yield tree.top_event_probability()
    yield tree._decomposition.value_and_gradient({name: 1 - each for name, each in failed.items()}, failed)[2]
    yield len(tree._decomposition.cut_sets())


def run_peer(path: Path, turns: int, pipe: Any) -> None:
    """In a process of its own, which sends each stage's time and result as it has them."""
    import repyability  # noqa: F401

    cap_memory()
    model = read_open_psa(path.read_bytes(), path.name, None, None, 2, 0)
    pipe.send(None)
    try:
        for _ in range(turns):
            start = time.process_time()
            for stage, result in zip(STAGES, peer_stages(model), strict=True):
                pipe.send((stage, time.process_time() - start, result))
    except MemoryError:
        pipe.send("out of memory")
    except (RecursionError, NotImplementedError, ValueError) as error:
        pipe.send(type(error).__name__)


def by_peer(path: Path, turns: int) -> tuple[dict[str, tuple[float, Any]], str]:
    """The stages that it finished, and what stopped it."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["repyability", "ppl_maint.risk.trees.open_psa"])
    here, there = context.Pipe(duplex=False)
    process = context.Process(target=run_peer, args=(path, turns, there))
    process.start()
    there.close()
    done: dict[str, tuple[float, Any]] = {}
    try:
        here.recv()
        while here.poll(PATIENCE):
            if isinstance(message := here.recv(), str):
                return done, message
            stage, seconds, result = message
            done[stage] = min(seconds, done.get(stage, (math.inf,))[0]), result
        return done, f"over {PATIENCE} s"
    except EOFError:
        return done, "its process ended"
    finally:
        process.kill()
        process.join()


def check_stage(result: ppl_maint.FaultTree, stage: str, theirs: Any) -> None:
    if stage == "importances":
        ours = result.summary().set_index("event")["birnbaum"]
        agree = np.allclose(ours, [theirs.get(name, 0) for name in ours.index], 1e-9, 1e-13 * ours.max())
    elif stage == "probability":
        agree = math.isclose(result.probability, theirs, rel_tol=1e-9)
    else:
        agree = result.cut_set_count == theirs
    check(agree, f"RePyability differs on the {stage}")


def row(path: Path, peer: bool, turns: int) -> list[str]:
    [(ours, result)] = quickest(lambda: ppl_maint.tree(path), turns=turns)
    cells = [path.stem, f"{len(result.summary()):,}", f"{result.cut_set_count:,}", duration(ours)]
    if not peer:
        return cells
    done, stopped = by_peer(path, turns) if result.coherent else ({}, "no NOT or XOR")
    for stage, (_, theirs) in done.items():
        check_stage(result, stage, theirs)
    ratios = [ratio(seconds, ours) for seconds, _ in done.values()]
    return cells + [*ratios, stopped, "", ""][: len(STAGES)]


def measure(options: Options) -> Iterator[str]:
    peer = installed("repyability")
    paths = sorted(options.trees.glob("*.xml")) if options.trees and not options.quick else []
    with tempfile.TemporaryDirectory() as folder:
        for seed, systems in enumerate((10,) if options.quick else (10, 40, 140)):
            paths.append(Path(folder, f"generated-{systems}.xml"))
            paths[-1].write_text(generated(seed, systems), encoding="utf-8")
        rows = [row(path, peer, options.turns) for path in paths]
    stages = ["Ratio: probability", "and importances", "and cut sets"] if peer else []
    yield table(["Tree", "Events", "Minimal cut sets", "ppl_maint, for everything", *stages], rows)
    if not peer:
        yield left_out("RePyability")
