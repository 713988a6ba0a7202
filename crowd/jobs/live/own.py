"""How a campaign's file names a user's own policy, and finds it again."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from bandits.errors import InputError
from bandits.policies import Policy, name_of
from crowd.policies.rules import one_policy

OwnPolicy = str | Callable[[Any], Any]


def stored_policy(given: OwnPolicy, prices: dict[str, int]) -> dict[str, Any]:
    """The settings for a policy. `own_policy` says where to import it from, or is empty."""
    policy = one_policy(given, prices)
    if isinstance(policy, str):
        return {"policy": policy}
    where, colon, name = given.rpartition(":") if isinstance(given, str) else ("", "", "")
    file = Path(where if where.endswith(".py") else f"{where}.py").expanduser()
    where = str(file.resolve()) if colon and file.is_file() else where
    return {"policy": policy.name, "own_policy": where + colon + name}


def policy_of(settings: dict[str, Any], prices: dict[str, int], given: OwnPolicy | None) -> Policy:
    """The campaign's policy: the one that is `given` again, or else the one that it stored."""
    name, source = str(settings["policy"]), settings.get("own_policy")
    if source is None and given is None:
        return name
    again = f"the campaign follows your own policy {name!r}: give it again (--policy)"
    if not (given or source):
        raise InputError(again)
    try:
        policy = one_policy(given or source, prices)  # type: ignore[arg-type]
    except InputError as error:
        raise error if given else InputError(f"{error}; {again}") from error.__cause__
    if name_of(policy) != name:
        raise InputError(f"the campaign follows the policy {name!r}, not {name_of(policy)!r}")
    return policy
