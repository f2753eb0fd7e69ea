"""The tensor operations that a function runs, its backward pass included, as a graph.

torch's `make_fx` makes the same graph, but imports the compiler and annotates each operation for it, which
takes as long as sampling a small model.
"""

import operator
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, fx
from torch.utils._python_dispatch import TorchDispatchMode

_aten = torch.ops.aten


class _Recorder(TorchDispatchMode):
    """A recorder of each tensor operation, as it is run below `vmap` and autograd.

    A tensor that is neither the input nor the result of a recorded operation is a constant.
    """

    def __init__(self, example: Tensor) -> None:
        super().__init__()
        self.graph, self.constants = fx.Graph(), torch.nn.Module()
        #: Each tensor's node, by the tensor's id. The tensor is held so that its id is not used again.
        self._nodes = {id(example): (self.graph.placeholder("points"), example)}
        self._varying = {self.node(example)}

    @classmethod
    def _should_skip_dynamo(cls) -> bool:
        return False  # otherwise torch imports the compiler, only to switch it off

    def node(self, argument: Any) -> Any:
        if not isinstance(argument, Tensor):
            return argument
        if id(argument) not in self._nodes:
            name = f"tensor_{len(self._nodes)}"
            self.constants.register_buffer(name, argument)
            self._nodes[id(argument)] = self.graph.get_attr(name), argument
        return self._nodes[id(argument)][0]

    def __torch_dispatch__(self, operation: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if operation is _aten.lift_fresh.default:  # a new literal, which may later be written to
            operation = _aten.lift_fresh_copy.default
        result = operation(*args, **kwargs or {})
        inputs: Any = fx.node.map_aggregate((args, kwargs or {}), self.node)
        node = self.graph.call_function(operation, *inputs)
        outputs = {node: result}
        if isinstance(result, list | tuple):
            outputs = {
                self.graph.call_function(operator.getitem, (node, place)): part
                for place, part in enumerate(result)
            }
        if not self._varying.isdisjoint(node.all_input_nodes):
            if isinstance(result, bool | int | float):
                raise RuntimeError("A program that is recorded may not branch on a sampled value.")
            self._varying.update(outputs)
        self._nodes |= {id(part): (each, part) for each, part in outputs.items() if isinstance(part, Tensor)}
        return result


def graph_of(function: Callable[[Tensor], Any], example: Tensor) -> fx.GraphModule:
    """Return the graph of the tensor operations that `function` runs on `example`."""
    with _Recorder(example) as recorder:
        result = function(example)
    recorder.graph.output(fx.node.map_aggregate(result, recorder.node))
    return fx.GraphModule(recorder.constants, recorder.graph)
