"""Live campaigns: the same policies, with real workers and a ledger."""
