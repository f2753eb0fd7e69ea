"""Fault trees beside RePyability: the Aralia trees in ../shared/data if they are there, and generated ones.

    python -m pip install --constraint constraints.txt --editable '.[benchmarks]'
    python experiments/benchmarks/trees.py

Ours is one call of `tree`, which reads the XML and gives everything at once. RePyability is handed the gates
already read, and asked in turn for the probability, the Birnbaum importances and the number of minimal cut
sets, which it can only get by listing them. It has no NOT or XOR. Its public methods for importances solve
the tree twice for each event, so its engine's single pass is called instead. Times are CPU time without
imports, the quickest of a few turns, and the peer's add up from left to right.
"""

import argparse
import importlib.util
import math
import multiprocessing
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import ppl_maint
from ppl_maint.risk.trees.model import Model
from ppl_maint.risk.trees.open_psa import read_open_psa

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests"))
from fault_trees import open_psa  # noqa: E402

ARALIA = ROOT.parent / "shared/data/fault_trees"
STAGES = ("probability", "importances", "cut sets")
TURNS, MEMORY = 3, 3 << 30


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


def peer_stages(model: Model) -> Iterator[Any]:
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


def run_peer(path: Path, pipe: Any) -> None:
    """In a process of its own, which sends each stage's time and result as it has them."""
    import repyability  # noqa: F401

    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    model = read_open_psa(path.read_bytes(), path.name, None, None, 2, 0)
    pipe.send(None)
    try:
        for _ in range(TURNS):
            start = time.process_time()
            for stage, result in zip(STAGES, peer_stages(model), strict=True):
                pipe.send((stage, time.process_time() - start, result))
    except (MemoryError, RecursionError, NotImplementedError, ValueError) as error:
        pipe.send(type(error).__name__)


def by_peer(path: Path, timeout: float) -> tuple[dict[str, tuple[float, Any]], str]:
    """The stages that it finished, and what stopped it."""
    context = multiprocessing.get_context("spawn")
    here, there = context.Pipe(duplex=False)
    process = context.Process(target=run_peer, args=(path, there))
    process.start()
    there.close()
    done: dict[str, tuple[float, Any]] = {}
    try:
        here.recv()
        while here.poll(timeout):
            if isinstance(message := here.recv(), str):
                return done, message
            stage, seconds, result = message
            done[stage] = min(seconds, done.get(stage, (math.inf,))[0]), result
        return done, f"over {timeout:g} s"
    except EOFError:
        return done, "its process ended"
    finally:
        process.kill()
        process.join()


def check(result: ppl_maint.FaultTree, stage: str, theirs: Any) -> None:
    if stage == "importances":
        ours = result.summary().set_index("event")["birnbaum"]
        agree = np.allclose(ours, [theirs.get(name, 0) for name in ours.index], 1e-9, 1e-13 * ours.max())
    elif stage == "probability":
        agree = math.isclose(result.probability, theirs, rel_tol=1e-9)
    else:
        agree = result.cut_set_count == theirs
    if not agree:
        sys.exit(f"RePyability disagrees on the {stage}.")


def measure(path: Path, peer: bool, timeout: float) -> None:
    ours = math.inf
    for _ in range(TURNS):
        start = time.process_time()
        result = ppl_maint.tree(path)
        ours = min(ours, time.process_time() - start)
    print(
        f"{path.stem}: {len(result.summary()):,} events, probability {result.probability:.12e}, "
        f"{result.cut_set_count:,} cut sets; ours {ours:.3f} s for everything"
    )
    if peer and not result.coherent:
        print("  RePyability: it has no NOT or XOR")
    elif peer:
        done, stopped = by_peer(path, timeout)
        for stage, (_, theirs) in done.items():
            check(result, stage, theirs)
        times = [
            f"{stage} {seconds:.3f} s ({seconds / ours:.2f} of ours)" for stage, (seconds, _) in done.items()
        ]
        times += [f"{stage}: {stopped}" for stage in STAGES[len(done) :][:1]]
        print(f"  RePyability: {'; '.join(times)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time fault trees beside RePyability.")
    parser.add_argument("--timeout", type=float, default=30, help="Seconds for each of the peer's stages.")
    timeout = parser.parse_args().timeout
    if not (peer := bool(importlib.util.find_spec("repyability"))):
        print("RePyability is not installed, so it is left out. The extra 'benchmarks' installs it.")
    if not ARALIA.is_dir():
        print("The Aralia trees are not in ../shared/data, so they are left out.")
    for path in sorted(ARALIA.glob("*.xml")):
        measure(path, peer, timeout)
    with tempfile.TemporaryDirectory() as folder:
        for seed, systems in enumerate((10, 40, 140)):
            path = Path(folder, f"generated-{systems}.xml")
            path.write_text(generated(seed, systems), encoding="utf-8")
            measure(path, peer, timeout)


if __name__ == "__main__":
    main()
