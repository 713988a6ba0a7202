from .experiments.replays import replay
from .experiments.simulation import simulate
from .jobs.aggregation import Aggregation, aggregate
from .jobs.auditing.audit import Audit, audit
from .jobs.auditing.certificate import Certificate, certify
from .jobs.live.campaign import Campaign
from .jobs.live.replies import Calls, Lease, MoneyStatus, Refusal, Status
from .jobs.planning import Plan, plan
from .jobs.studio.project import StudioProject, StudioRound
from .labels import Labels
from .model.votes.bound import Bound, upper_bound
from .problem import Problem
from .reading import Inspection, inspect, read_labels

__all__ = [
    "Aggregation",
    "Audit",
    "Bound",
    "Calls",
    "Campaign",
    "Certificate",
    "Inspection",
    "Labels",
    "Lease",
    "MoneyStatus",
    "Plan",
    "Problem",
    "Refusal",
    "Status",
    "StudioProject",
    "StudioRound",
    "aggregate",
    "audit",
    "certify",
    "inspect",
    "plan",
    "read_labels",
    "replay",
    "simulate",
    "upper_bound",
]
