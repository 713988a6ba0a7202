import pytest

from bandits.ledger import Ledger


@pytest.fixture(autouse=True)
def no_wait_for_the_disk(monkeypatch):
    """It is most of a campaign's time, and only a power cut could tell.

    Other processes still wait, as those that are killed do. The ledger's own tests check it too.
    """
    start = Ledger.__init__

    def without_waiting(ledger, *given, **options):
        start(ledger, *given, **options)
        ledger._db.execute("PRAGMA synchronous = OFF")

    monkeypatch.setattr(Ledger, "__init__", without_waiting)
