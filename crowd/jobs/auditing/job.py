"""The job that an expert checks: label files, or a campaign."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bandits.arrays import Ints
from bandits.database import is_database
from bandits.errors import InputError, notify
from bandits.tables import Source, cell_text
from crowd.combinations import BEYOND_THESIS, PRIOR, check_together
from crowd.jobs.aggregation import informed
from crowd.jobs.live.campaign import Campaign
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.model.fit import check_model
from crowd.reading import Data, read_labels

Checkable: TypeAlias = Data | Campaign


class Job(NamedTuple):
    """All that a fit takes."""

    labels: Labels
    model: str
    knowledge: Knowledge

    @property
    def ids(self) -> Any:
        """Each task's id as text."""
        return np.array(list(map(cell_text, self.labels.tasks)), object)

    @property
    def by_id(self) -> Ints:
        """Every task, in an order that does not depend on that of a file's rows."""
        return np.asarray(self.ids.argsort())


def job_of(data: Checkable, model: str | None, *sources: Any, content: Source | None = None) -> Job:
    """The `sources` and `content` are as for `informed`. A campaign has its own."""
    if is_database(data):
        with Campaign(data) as campaign:  # type: ignore[arg-type]
            return job_of(campaign, model, *sources, content=content)
    if not isinstance(data, Campaign):
        return Job(*informed(read_labels(data), model, *sources, content=content))
    if any(source is not None and source is not False for source in (*sources, content)):
        raise InputError(
            "a campaign has its own known answers, annotators, scores, threshold and content: "
            "give it more with `campaign add`"
        )
    if data.status().leased:
        notify("The campaign has open leases. An answer to one would change what is to be checked.")
    labels, own, knowledge = data._evidence()
    check_together(knowledge.threshold is not None and PRIOR, model == "workers" and BEYOND_THESIS)
    return Job(labels, check_model(model or own, labels), knowledge)
