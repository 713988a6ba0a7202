"""The calls to Label Studio, each tried again for as long as its failure may pass.

No message repeats what the server or a library said, since that could hold the token.
"""

import json
import os
import re
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from bandits.errors import InputError, notify

if TYPE_CHECKING:
    import httpx

URL, KEY = "LABEL_STUDIO_URL", "LABEL_STUDIO_API_KEY"
_PAGE = 500
_OUTAGE, _LONGEST_PAUSE = 900, 30  # seconds
# The server applies one list to tasks and to their annotations. A task's data is never fetched.
_FIELDS = (
    "id,overlap,is_labeled,updated_at,predictions,"
    "annotations,completed_by,result,was_cancelled,ground_truth,created_at,lead_time"
)
_BAD_TOKEN = f"set {KEY} to a current personal access token, from Account & Settings"


class _StatusError(Exception):
    def __init__(self, response: "httpx.Response") -> None:
        wait = response.headers.get("retry-after", "")
        self.status, self.wait = response.status_code, int(wait) if wait.isdecimal() else 0


def _check(response: "httpx.Response") -> None:
    """Take every failure from the SDK, which handles those of a token's exchange differently."""
    if not response.is_success:
        raise _StatusError(response)


class Server:
    """One project on one server. Replies are plain dictionaries."""

    def __init__(self, project: int, url: str | None, api_key: str | None) -> None:
        if find_spec("label_studio_sdk") is None:
            raise InputError(
                "Label Studio's SDK is missing: install lagrangian-bandits[label-studio]"
            )
        import httpx

        self.project, self._url = project, _address(url or os.environ.get(URL, ""))
        self.name = str(self._url.copy_with(userinfo=b"")).rstrip("/")
        self._key = (api_key or os.environ.get(KEY, "")).strip()
        if not re.fullmatch(r"[!-~]+", self._key):
            raise InputError(f"there is no usable token: {_BAD_TOKEN}")
        self._web = httpx.Client(timeout=120, event_hooks={"response": [_check]})
        self._sdk: Any = None
        self._has_answered = False

    def close(self) -> None:
        self._web.close()

    def about(self) -> dict[str, Any]:
        """The project's settings and totals."""
        found = self._call(lambda sdk: _plain(sdk.projects.get(self.project)))
        if found is None or found.get("created_at") is None:
            raise InputError(
                f"{self.name} has no project {self.project} for this token: check {URL}, and "
                "the number after /projects/ in the project's address"
            )
        self._has_answered = True
        return dict(found)

    def last_change(self) -> float | None:
        """When a task last changed, by the server's clock."""
        tasks, _ = self._page({"ordering": ["-tasks:updated_at"]}, 1)
        return seconds(tasks[0]["updated_at"]) if tasks else None

    def tasks(
        self, since: float | None = None, with_data: bool = False
    ) -> Iterator[dict[str, Any]]:
        """Pages follow ids, not numbers, so that a change between two pages hides no task."""
        recent = []
        if since is not None:
            stamp = datetime.fromtimestamp(since, UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
            recent = [_above("updated_at", "Datetime", stamp)]
        last, fields = 0, _FIELDS + ",data" * with_data
        while True:
            filters = {"conjunction": "and", "items": [_above("id", "Number", last), *recent]}
            tasks, total = self._page({"filters": filters, "ordering": ["tasks:id"]}, _PAGE, fields)
            yield from tasks
            if not tasks or len(tasks) >= total:
                return
            last = tasks[-1]["id"]

    def set_overlap(self, task: int, overlap: int, is_labeled: bool) -> None:
        """A new overlap alone neither opens a task nor closes it. A deleted task is passed over."""
        self._call(lambda sdk: sdk.tasks.update(str(task), overlap=overlap, is_labeled=is_labeled))

    def add_predictions(self, predictions: list[dict[str, Any]]) -> None:
        self._call(
            lambda sdk: sdk.projects.import_predictions(self.project, request=predictions),
            may_repeat=False,
        )

    def delete_prediction(self, prediction: int) -> None:
        self._call(lambda sdk: sdk.predictions.delete(prediction))

    def _page(
        self, query: dict[str, Any], size: int, fields: str = _FIELDS
    ) -> tuple[list[dict[str, Any]], int]:
        options = {"include": fields, "page_size": size, "query": json.dumps(query)}
        page = self._call(lambda sdk: sdk.tasks.list(project=self.project, **options))
        if page is None:
            raise InputError(f"project {self.project} is no longer at {self.name}")
        return list(map(_plain, page.items)), page.response.total

    def _call(self, request: Callable[[Any], Any], may_repeat: bool = True) -> Any:
        """What `request(sdk)` returns, or None if there is no such thing."""
        import httpx
        from label_studio_sdk import LabelStudio
        from label_studio_sdk.core.api_error import ApiError

        waited, pause, is_renewed = 0, 1, False
        while True:
            try:
                self._sdk = self._sdk or LabelStudio(
                    base_url=str(self._url),
                    api_key=self._key,
                    httpx_client=self._web,
                    max_retries=0,
                )
                return request(self._sdk)
            except _StatusError as error:
                status, trouble, wait = error.status, f"HTTP {error.status}", error.wait
            except httpx.RequestError as error:
                status, trouble, wait = 503, type(error).__name__, 0
            except ApiError as error:  # the token's own date has passed, or a reply is no JSON
                status, trouble, wait = error.status_code, "not its API's reply", 0
            except (ValueError, TypeError, AttributeError):
                status, trouble, wait = 200, "not its API's reply", 0
            if status == 404:
                return None
            if status == 401 and not is_renewed:
                self._sdk, is_renewed = None, True  # a new client gets a new short-lived token
                continue
            may_pass = status == 429 or (status >= 500 and self._has_answered and may_repeat)
            if not may_pass or waited >= _OUTAGE:
                raise self._explained(status, trouble)
            if not waited:
                notify(f"Label Studio is busy or away ({trouble}): trying again.")
            time.sleep(wait := min(max(wait, pause), _OUTAGE))
            waited, pause, is_renewed = waited + wait, min(2 * pause, _LONGEST_PAUSE), False

    def _explained(self, status: int, trouble: str) -> InputError:
        if status == 401:
            return InputError(f"{self.name} does not accept the token: {_BAD_TOKEN}")
        if status == 403:
            return InputError(f"{self.name} does not let this token manage project {self.project}")
        if self._has_answered or status == 429:
            return InputError(f"a call to {self.name} failed ({trouble}): run again to go on")
        return InputError(f"no Label Studio answers at {self.name} ({trouble}): check {URL}")


def seconds(stamp: datetime | str) -> float:
    return (datetime.fromisoformat(stamp) if isinstance(stamp, str) else stamp).timestamp()


def _address(text: str) -> "httpx.URL":
    import httpx

    try:
        url = httpx.URL(text.strip())
        if url.scheme in ("http", "https") and url.host and (url.port or 0) < 2**16:
            # A project's page is taken for its server. The SDK needs the last slash.
            path = re.sub(r"/projects(/\d+.*|/)?$", "", url.path).rstrip("/")
            return url.copy_with(path=f"{path}/", query=None, fragment=None)
    except (httpx.InvalidURL, ValueError):
        pass
    raise InputError(f"set {URL} to the server's address, such as http://localhost:8080")


def _above(field: str, kind: str, value: object) -> dict[str, Any]:
    return {"filter": f"filter:tasks:{field}", "operator": "greater", "type": kind, "value": value}


def _plain(reply: Any) -> dict[str, Any]:
    return dict(reply.model_dump(exclude_unset=True, warnings=False))
