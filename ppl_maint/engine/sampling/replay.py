"""Record a tensor function once, gradient included, and replay it without Pyro or autograd.

A small model spends nearly all its time in Pyro's handlers and in autograd's bookkeeping. The recording
is a flat list of tensor operations, from which those that do not depend on the input are folded away.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress

import torch
from numpy.typing import NDArray
from torch import Tensor, fx

from ppl_maint.engine.sampling.recording import graph_of

Function = Callable[[Tensor], tuple[Tensor, Tensor]]

_aten = torch.ops.aten
_COPIES = (_aten.detach.default, _aten.alias.default, _aten.lift_fresh_copy.default)
_RESHAPES = (_aten.expand.default, _aten.view.default, _aten.sum.dim_IntList, _aten.clone.default)
_PRODUCTS = (_aten.mul.Tensor, _aten.mul.Scalar, _aten.pow.Tensor_Scalar)
_FILLS = (_aten.ones_like.default, _aten.zeros_like.default, _aten.full_like.default, _aten.new_zeros.default)


def record(function: Function, example: Tensor) -> Callable[[NDArray], tuple[NDArray, ...]]:
    """Return a quick version of `function` that takes and returns NumPy arrays.

    Its input must be shaped like `example`, and the work is done on the example's device and in its dtype.
    The function must not branch on its input's values.
    """
    module = graph_of(function, example)
    if any(_writes_in_place(node) for node in module.graph.nodes):
        module = graph_of(torch.func.functionalize(module), example)
    _simplify(module, example)
    replay = _scripted(module.forward, example)

    def run(points: NDArray) -> tuple[NDArray, ...]:
        with torch.inference_mode():
            return tuple(part.cpu().numpy() for part in replay(torch.from_numpy(points).to(example)))

    return run


def _scripted(forward: Function, example: Tensor) -> Function:
    """Return the function in TorchScript, which is about three times quicker, or unchanged if that fails."""

    def replay(points: Tensor) -> tuple[Tensor, Tensor]:
        with torch.jit.optimized_execution(False):
            return traced(points)

    # TorchScript is deprecated. Any part of it may be gone, or may be left only to raise an error.
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        traced = torch.jit.trace(lambda points: forward(points), example, check_trace=False)
        with torch.inference_mode():
            replay(example)
        return replay
    return forward


def _simplify(module: fx.GraphModule, example: Tensor) -> None:
    """Fold constants, merge repeated operations and drop those that change nothing."""
    graph = module.graph
    graph.eliminate_dead_code()
    interpreter = fx.Interpreter(module, garbage_collect_values=False)
    with torch.no_grad():
        interpreter.run(example)
    values = interpreter.env
    constants: dict[tuple, fx.Node] = {}
    seen: dict[str, fx.Node] = {}
    varying: set[fx.Node] = set()
    for node in list(graph.nodes):
        value = values[node]
        fixed = node.op != "placeholder" and (
            node.target in _FILLS or varying.isdisjoint(node.all_input_nodes)
        )
        if not fixed:
            varying.add(node)
        if node.op in ("placeholder", "output") or not isinstance(value, Tensor):
            continue
        if fixed:
            key = (value.dtype, value.shape, value.cpu().numpy().tobytes())
            if key not in constants:
                name = f"constant_{len(constants)}"
                module.register_buffer(name, value)
                with graph.inserting_before(node):
                    constants[key] = graph.get_attr(name)
                values[constants[key]] = value
            twin = constants[key]
        else:
            twin = _unchanged_input(node, values) or seen.setdefault(
                f"{node.target}{node.args}{node.kwargs}", node
            )
        if twin is not node:
            node.replace_all_uses_with(twin)
    graph.eliminate_dead_code()
    module.recompile()


def _writes_in_place(node: fx.Node) -> bool:
    return isinstance(node.target, torch._ops.OpOverload) and node.target._schema.is_mutable


def _unchanged_input(node: fx.Node, values: dict) -> fx.Node | None:
    """Return the input that an operation passes on unchanged, or None if the operation changes it."""

    def is_one(operand: object) -> bool:
        if isinstance(operand, fx.Node):
            return operand.op == "get_attr" and bool((values[operand] == 1).all())
        return operand == 1

    first, *others = node.args
    if node.target in _COPIES or node.target in _RESHAPES or (node.target in _PRODUCTS and is_one(others[0])):
        source = first
    elif node.target == _aten.mul.Tensor and is_one(first):
        source = others[0]
    else:
        return None
    if not isinstance(source, fx.Node):
        return None
    before, after = values[source], values[node]
    same = (before.shape, before.dtype, before.stride()) == (after.shape, after.dtype, after.stride())
    return source if same else None
