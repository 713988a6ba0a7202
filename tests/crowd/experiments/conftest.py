import pytest

from crowd.experiments.workers.player import Player


@pytest.fixture
def bought(monkeypatch):
    """For each run: what it was told, and the tasks and workers of the answers that it bought."""
    runs, buy = [], Player.buy

    def spy(self, budget, available, told, seed, run):
        labels = buy(self, budget, available, told, seed, run)
        runs.append((told, labels.task, labels.worker))
        return labels

    monkeypatch.setattr(Player, "buy", spy)
    return runs
