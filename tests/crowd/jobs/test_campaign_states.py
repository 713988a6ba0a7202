"""The campaign as a state machine, against a plain model of its promises."""

import tempfile
from collections import Counter
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from bandits import InputError
from crowd import Campaign, Status
from crowd.model.fit import MODELS
from crowd.policies.rules import POLICIES

CAP, LEASE = 3, 10


class Machine(RuleBasedStateMachine):
    @initialize(
        budget=st.integers(0, 8), policy=st.sampled_from(POLICIES), model=st.sampled_from(MODELS)
    )
    def start(self, budget, **how):
        self.folder = tempfile.TemporaryDirectory()
        self.path, self.now = Path(self.folder.name, "c.db"), 0.0
        self.clock = mock.patch("crowd.jobs.live.leasing.time", time=lambda: self.now)
        self.clock.start()
        self.tasks, self.budget = {0, 1}, budget
        self.leases, self.open, self.told = [], set(), {}
        self.campaign = Campaign.create(
            self.path,
            tasks=[0, 1],
            classes="x,y",
            budget=budget,
            max_labels=CAP,
            lease_seconds=LEASE,
            **how,
        )

    def teardown(self):
        if hasattr(self, "campaign"):
            self.campaign.close()
            self.clock.stop()
            self.folder.cleanup()

    @property
    def free(self):
        return self.budget - len(self.told) - len(self.open)

    @rule(worker=st.sampled_from("abcd"))
    def ask(self, worker):
        load = Counter(lease.task for lease in self.leases if lease.id in {*self.open, *self.told})
        had = {lease.task for lease in self.leases if lease.worker == worker}
        allowed = {task for task in self.tasks - had if load[task] < CAP}
        lease = self.campaign.ask(worker)
        assert bool(lease) == bool(allowed and self.free)
        if lease:
            assert lease.task in allowed
            self.leases.append(lease)
            self.open.add(lease.id)

    @precondition(lambda self: self.leases)
    @rule(which=st.integers(0, 99), label=st.sampled_from("xy"))
    def tell(self, which, label):
        number = self.leases[which % len(self.leases)].id
        repeat = number in self.told
        if self.told[number] != label if repeat else number not in self.open and not self.free:
            with pytest.raises(InputError):
                self.campaign.tell(number, label)
        else:
            assert self.campaign.tell(number, label) != repeat
            self.told[number] = label
            self.open.discard(number)

    @precondition(lambda self: self.open)
    @rule()
    def cancel(self):
        assert self.campaign.cancel(self.open.pop())

    @rule(seconds=st.integers(1, LEASE))
    def wait(self, seconds):
        self.now += seconds
        self.open -= {lease.id for lease in self.leases if lease.expires <= self.now}

    @rule(task=st.integers(0, 5), more=st.integers(0, 2))
    def grow(self, task, more):
        self.tasks.add(task)
        self.budget += more
        self.campaign.add(tasks=[task])
        self.campaign.set_budget(self.budget)

    @rule()
    def restart(self):
        self.campaign.close()
        self.campaign = Campaign(self.path)

    @invariant()
    def the_budget_balances(self):
        counts = len(self.tasks), self.budget, len(self.told), len(self.open), self.free
        assert self.campaign.status() == Status(*counts, 0)
        assert self.free >= 0
        labels = self.campaign.labels()
        assert [labels.classes[label] for label in labels.label] == list(self.told.values())


TestMachine = pytest.mark.slow(Machine.TestCase)
TestMachine.settings = settings(
    max_examples=40, stateful_step_count=40, derandomize=True, deadline=None, database=None
)
