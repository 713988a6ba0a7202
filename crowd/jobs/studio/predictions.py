"""Write the final labels back as predictions."""

import pandas as pd

from crowd.jobs.studio.question import Question
from crowd.jobs.studio.server import Server
from crowd.jobs.studio.task import OWN_VERSION, Task

_BATCH = 500


def write_predictions(
    server: Server | None, question: Question, tasks: dict[int, Task], final: pd.DataFrame
) -> int:
    """Leave one prediction of ours on each task with a label, and return how many were new.

    With no `server` they are only counted.
    """
    new, outdated = [], []
    for task, label, confidence in final[["task", "label", "confidence"]].itertuples(index=False):
        ours = [p for p in tasks[task].predictions if p.version == OWN_VERSION]
        score = round(confidence, 3)
        standing = [p for p in ours if (question.label(p.label), p.score) == (label, score)][:1]
        outdated += [p.id for p in ours if p not in standing]
        if label is not None and not standing:
            result = question.result(label)
            new.append(
                {"task": task, "result": result, "score": score, "model_version": OWN_VERSION}
            )
    if server is not None:
        for start in range(0, len(new), _BATCH):
            server.add_predictions(new[start : start + _BATCH])
        for prediction in outdated:
            server.delete_prediction(prediction)
    return len(new)
