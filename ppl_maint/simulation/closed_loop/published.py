"""The procedure of Abushanap (2013), sections 5.1.2 and 5.2.2. It exists to reproduce the thesis.

There is no true plant. Each reading is drawn by itself from what the controller expects. A gauge that is
replaced is read again, and after each component that is replaced all readings are discarded and drawn again.
Loss and availability are what the controller believes at the end of the period.
"""

from collections.abc import Mapping
from itertools import count

from torch import Tensor

from ppl_maint.engine.filtering.beliefs import Engine
from ppl_maint.policies.actions import Actions, Work, any_work
from ppl_maint.policies.belief import Belief, Policy, checked, decide
from ppl_maint.policies.controller import Controller
from ppl_maint.policies.rules.simple import Inspecting
from ppl_maint.policies.rules.threshold import ThresholdRule, suspect_gauges
from ppl_maint.policies.setting import Setting
from ppl_maint.programs.plant.network import READING
from ppl_maint.programs.tables import Discrete
from ppl_maint.simulation.closed_loop.ledger import BatchOutcome, Ledger, Spent, downtime, losses
from ppl_maint.simulation.closed_loop.loop import Period, Watcher, shown
from ppl_maint.simulation.random_numbers import PeriodRandomNumbers


class _Readings:
    """One period's readings, and the belief that they give."""

    def __init__(
        self, controller: Controller, random: PeriodRandomNumbers, inspected: Mapping[str, Tensor]
    ) -> None:
        self._controller, self._random, self._inspected = controller, random, inspected
        self._turns = count()
        self._seen = self._drawn()
        self.belief = controller.read(self._seen)

    def _drawn(self) -> dict[str, Tensor]:
        belief = self._controller.unread()
        sites = [name + READING for name in belief.plant.gauges]
        expected = belief._current.marginals(sites, {}) if sites else {}
        numbers = self._random.uniform(belief.period, len(sites), belief._zeros(), next(self._turns))
        levels = {
            site: Discrete(belief._by_run(expected[site])).icdf(numbers[:, place])
            for place, site in enumerate(sites)
        }
        return shown(belief._setting, levels, self._inspected)

    def replace(self, replaced: Mapping[str, Tensor], again: Mapping[str, Tensor]) -> Belief:
        """Replace these parts at once, and draw again the readings of the gauges in `again`."""
        self._controller.replace_now(replaced)
        drawn = self._drawn()
        self._seen = self._seen | {
            name + READING: drawn[name + READING].where(flags, self._seen[name + READING])
            for name, flags in again.items()
        }
        self.belief = self._controller.read(self._seen)
        return self.belief

    def renew(self, belief: Belief, replaced: Mapping[str, Tensor]) -> Belief:
        """Replace these parts, and draw all the readings again in each run that had a replacement."""
        changed = sum(replaced.values(), belief._zeros()) > 0
        return self.replace(replaced, dict.fromkeys(belief.plant.gauges, changed))


def published(
    policy: Policy, setting: Setting, truth: Engine, random: PeriodRandomNumbers, watch: Watcher | None = None
) -> BatchOutcome:
    """Simulate one batch of runs by the thesis's procedure, and return what they cost.

    The arguments are those of `closed_loop`, but `truth` is not used. Readings are drawn again only under the
    thesis's threshold rules.
    """
    controller, ledger = Controller(setting, len(random.runs)), Ledger(setting, len(random.runs))
    rule, work = policy.policy if isinstance(policy, Inspecting) else policy, Work()
    for period in range(setting.periods):
        readings = _Readings(controller, random, work.inspected)
        first, zeros = readings.belief, readings.belief._zeros()
        if isinstance(rule, ThresholdRule):
            gauges = suspect_gauges(first)
            work = Work(gauges | rule.components(readings.replace(gauges, gauges), readings.renew))
            if isinstance(policy, Inspecting):
                work = checked(Actions(work.replaced, policy.requests(first)), first)
            controller.advance(readings.belief, {})
        else:
            work = decide(policy, first)
            controller.advance(first, work.replaced, work.acted)
        ledger.charge(period, _believed_cost(readings.belief, work), work)
        if watch:
            watch(Period(first, None, work))
    return ledger.outcome(zeros)


def _believed_cost(belief: Belief, work: Work) -> Spent:
    setting, zeros = belief._setting, belief._zeros()
    loss = zeros + losses(setting, lambda node, state: belief.marginal(node)[:, state])
    return Spent(loss, downtime(setting, belief.failed), zeros, setting.costs.setup * any_work(work, zeros))
