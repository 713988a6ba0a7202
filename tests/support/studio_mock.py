"""A small imitation of Label Studio on loopback, which can be made to fail.

The tests that run on both it and a real server keep it honest.
"""

import json
import re
import threading
import time
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from urllib.parse import parse_qsl, urlsplit

import jwt
from studio_server import User


def token(kind="refresh", lasts=3600, **more):
    claims = {"token_type": kind, "exp": int(time.time() + lasts)} | more
    return jwt.encode(claims, "a key for tests, long enough for its hash")


class Mock:
    """One project. `before(method, path)` may change it, or return a (status, headers) to fail."""

    def __init__(self):
        self.key, self.access, self.ids = token(), None, count(1)
        self.project, self.tasks, self.locks = None, {}, {}
        self.page_size, self.requests, self.served = 1000, [], 0
        self.before, self.clock, self.turn = lambda method, path: None, 1.7e9, threading.RLock()
        self.port = 0
        self.start()

    def start(self):
        self.http = ThreadingHTTPServer(("127.0.0.1", self.port), _Handler)
        self.http.mock, self.port = self, self.http.server_port
        self.url = f"http://127.0.0.1:{self.port}"
        threading.Thread(target=self.http.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self.http.shutdown()
        self.http.server_close()

    def content(self):
        return {"project": self.project, "tasks": [*self.tasks.values()], "clock": self.clock}

    def load(self, project, tasks, clock):
        """Go on from an earlier `content`."""
        self.project, self.tasks = project, {task["id"]: task for task in tasks}
        self.clock, self.ids = clock, count(10_000)

    def now(self):
        self.clock += 1
        return datetime.fromtimestamp(self.clock, UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")

    def counted(self, task):
        is_ignored = self.project["skip_queue"] == "IGNORE_SKIPPED"
        return [a for a in task["annotations"] if is_ignored or not a["was_cancelled"]]

    def settle(self, task):
        task["is_labeled"] = len({a["completed_by"] for a in self.counted(task)}) >= task["overlap"]

    def route(self, user, method, path, body, params):
        """The reply, or None for a 404."""
        number = int(found[0]) if (found := re.search(r"\d+", path)) else None
        task = self.tasks.get(number)
        match method, re.sub(r"\d+", "N", path).strip("/"):
            case "POST", "projects":
                usual = {"maximum_annotations": 1, "skip_queue": "REQUEUE_FOR_OTHERS"}
                self.project = {"id": 1, "created_at": self.now()} | usual | body
                return self.project
            case "GET", "projects/N" if number == 1:
                return self.project | self.totals()
            case "PATCH", "projects/N":
                self.project |= body
                for task in self.tasks.values():
                    task["overlap"] = self.project["maximum_annotations"]
                    self.settle(task)
            case "POST", "projects/N/import":
                for each in body:
                    task = {"id": next(self.ids), "data": each["data"], "updated_at": self.now()}
                    task |= {"overlap": self.project["maximum_annotations"], "is_labeled": False}
                    theirs = [p | {"id": next(self.ids)} for p in each.get("predictions", ())]
                    self.tasks[task["id"]] = task | {"annotations": [], "predictions": theirs}
            case "POST", "projects/N/import/predictions":
                for each in body:
                    self.tasks[each["task"]]["predictions"].append(each | {"id": next(self.ids)})
            case "GET", "tasks":
                return self.page(params)
            case "PATCH", "tasks/N" if task:
                task |= body | {"updated_at": self.now()}
            case "DELETE", "tasks/N" if task:
                del self.tasks[number]
            case "POST", "dm/actions":
                return self.next_task(user)
            case "POST", "tasks/N/annotations":
                made = {"id": next(self.ids), "completed_by": user, "created_at": self.now()}
                task["annotations"].append(made := made | {"ground_truth": False} | body)
                task["updated_at"] = self.now()
                self.settle(task)
                self.locks.pop(user, None)
                return made
            case "PATCH" | "DELETE", "annotations/N" | "predictions/N" as kind:
                for task in self.tasks.values():
                    listed = task[kind.removesuffix("/N")]
                    for each in [each for each in listed if each["id"] == number]:
                        each.update(body) if method == "PATCH" else listed.remove(each)
                        task["updated_at"] = self.now()
                        self.settle(task)
            case _:
                return None
        return {}

    def totals(self):
        tasks = self.tasks.values()
        answers = [a for task in tasks for a in task["annotations"] if not a["was_cancelled"]]
        return {
            "task_number": len(tasks),
            "finished_task_number": sum(task["is_labeled"] for task in tasks),
            "total_annotations_number": len(answers),
            "total_predictions_number": sum(len(task["predictions"]) for task in tasks),
        }

    def page(self, params):
        query, tasks = json.loads(params.get("query", "{}")), list(self.tasks.values())
        for item in query.get("filters", {}).get("items", ()):
            tasks = [t for t in tasks if t[item["filter"].rpartition(":")[2]] > item["value"]]
        if query.get("ordering") == ["-tasks:updated_at"]:
            tasks.sort(key=lambda task: task["updated_at"], reverse=True)
        shown = tasks[: min(int(params["page_size"]), self.page_size) if query else None]
        self.served += len(shown) if query else 0
        return {"total": len(tasks), "tasks": json.loads(json.dumps(shown))}

    def next_task(self, user):
        held = [self.tasks[self.locks[user]]] if self.locks.get(user) in self.tasks else []
        for task in [*held, *self.tasks.values()]:
            if task["is_labeled"] or user in (a["completed_by"] for a in task["annotations"]):
                continue
            taken = sum(not a["ground_truth"] for a in self.counted(task))
            if task in held or taken + [*self.locks.values()].count(task["id"]) < task["overlap"]:
                self.locks[user] = task["id"]
                return task
        return None


class MockUser(User):
    def __init__(self, mock):
        self.mock, self.id = mock, next(mock.ids)

    def call(self, method, path, body=None, **params):
        with self.mock.turn:
            return self.mock.route(self.id, method, path, body, params)

    def token(self):
        return self.mock.key


class _Handler(BaseHTTPRequestHandler):
    def answer(self):
        mock, address = self.server.mock, urlsplit(self.path)
        body = json.loads(self.rfile.read(int(self.headers.get("content-length", 0))) or "null")
        path = address.path.removeprefix("/api/")
        with mock.turn:
            mock.requests.append((self.command, path))
            status, headers = mock.before(self.command, path) or (None, {})
            reply = f"<html>Sorry, {self.headers.get('authorization')} {body}</html>"
            if status is None and path == "token/refresh/" and body["refresh"] == mock.key:
                mock.access = token("access", 300, jti=str(time.time()))
                status, reply = 200, json.dumps({"access": mock.access})
            elif status is None and self.headers.get("authorization") == f"Bearer {mock.access}":
                found = mock.route(0, self.command, path, body, dict(parse_qsl(address.query)))
                status, reply = 404 if found is None else 200, json.dumps(found)
        self.send_response(status or 401)
        for name, value in (headers | {"content-length": len(reply)}).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(reply.encode())

    do_GET = do_POST = do_PATCH = do_DELETE = answer

    def log_message(self, *parts):
        pass
