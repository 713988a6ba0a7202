"""A real Label Studio on loopback, and synthetic users who work in its queue."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

HOME = "LABEL_STUDIO_VENV"
CONFIG = """<View><Text name="text" value="$text"/>
<Choices name="answer" toName="text"><Choice value="no"/><Choice value="yes"/></Choices></View>"""
_OFFLINE = {
    "SENTRY_DSN": "",
    "FRONTEND_SENTRY_DSN": "",
    "COLLECT_ANALYTICS": "false",
    "LATEST_VERSION_CHECK": "false",
    "FEATURE_FLAGS_OFFLINE": "true",
}


@contextmanager
def running(folder):
    """The address of a new server, which starts from the empty database that the script made."""
    home = Path(os.environ[HOME])
    data = shutil.copytree(home / "data", Path(folder) / "data")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [home / "bin/label-studio", "start", "--no-browser"]
    command += ["--internal-host", "127.0.0.1", "-p", str(port)]
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | _OFFLINE
    env["LABEL_STUDIO_BASE_DATA_DIR"] = str(data)  # with --data-dir it also writes in your home
    log, url = Path(folder) / "server.log", f"http://127.0.0.1:{port}"
    with (
        log.open("w") as out,
        subprocess.Popen(command, env=env, stdout=out, stderr=out, stdin=subprocess.DEVNULL) as run,
    ):
        try:
            deadline = time.monotonic() + 300
            while not _is_up(url):
                assert run.poll() is None, log.read_text()
                assert time.monotonic() < deadline, log.read_text()
                time.sleep(0.3)
            yield url
        finally:
            run.kill()


def _is_up(url):
    with suppress(httpx.TransportError):
        return httpx.get(f"{url}/health", timeout=60, trust_env=False).is_success
    return False


class User:
    """Signs up, and then makes the requests that Label Studio's own pages make."""

    def __init__(self, url, name):
        self.web = httpx.Client(base_url=url, timeout=300, trust_env=False)
        self.web.get("/user/signup/")
        form = {"email": f"{name}@example.com", "password": "synthetic-user-1"}
        form["csrfmiddlewaretoken"] = self.web.cookies["csrftoken"]
        assert self.web.post("/user/signup/", data=form).is_redirect
        self.id = self.call("GET", "current-user/whoami")["id"]

    def call(self, method, path, body=None, **params):
        """The reply, or None for a 404."""
        for _ in range(5):  # SQLite refuses a write that meets another
            reply = self.web.request(method, f"/api/{path}", json=body, params=params)
            if not (reply.is_server_error and "database is locked" in reply.text):
                break
        if reply.status_code == 404:
            return None
        return reply.raise_for_status().content and reply.json()

    @staticmethod
    def result(label):
        value = {"choices": label if isinstance(label, list) else [label]}
        return [{"from_name": "answer", "to_name": "text", "type": "choices", "value": value}]

    def token(self):
        return self.call("POST", "token/")["token"]

    def new_project(self, tasks, config=CONFIG, title="Synthetic", **settings):
        project = self.call(
            "POST", "projects/", {"title": title, "label_config": config} | settings
        )
        self.add(project["id"], tasks)
        return project["id"]

    def add(self, project, tasks):
        self.call("POST", f"projects/{project}/import", tasks)

    def tasks(self, project):
        return self.call("GET", "tasks/", project=project, fields="all", page_size=1000)["tasks"]

    def next_task(self, project):
        return self.call("POST", "dm/actions", {}, id="next_task", project=project)

    def annotate(self, task, label, **more):
        """With None, skip the task. With an empty list, tick nothing."""
        body = {
            "result": self.result(label) if label else [],
            "was_cancelled": label is None,
        } | more
        return self.call("POST", f"tasks/{task}/annotations/", body)["id"]

    def work(self, project, answer):
        """Label the queue's next task with `answer(its data)`. False if the queue has none."""
        if task := self.next_task(project):
            self.annotate(task["id"], answer(task["data"]))
        return bool(task)
