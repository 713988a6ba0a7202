"""On a real Label Studio, and on the imitation that the other tests use. Answers are synthetic."""

import pandas as pd
from shell import as_json, output, refusal

import crowd


def test_the_budget_is_spent_exactly_and_goes_to_the_disputed_tasks(site, tmp_path):
    project, disputed = site.project(10), {1, 4, 8}

    def answer(person, data):  # the first two answers to a disputed task differ
        said[data["text"]] = said.get(data["text"], 0) + 1
        return "no" if int(data["text"]) in disputed and said[data["text"]] == 2 else "yes"

    said, found = {}, site.overlaps(project)
    command = f"crowd label-studio --project {project} --budget 23 --once"
    assert len(as_json(f"{command} --budget 4 --dry-run")["changes"]) >= 6
    assert site.overlaps(project) == found
    assert not list(tmp_path.rglob("*.db"))

    while not (done := as_json(command))["finished"]:
        assert 0 < site.drain(project, answer) == done["open"] <= 23 - done["spent"]
    counts = site.answers(project)
    assert (sum(counts), done["spent"], site.drain(project)) == (23, 23, 0)
    assert counts == [3 if task in disputed else 2 for task in range(10)]

    for written in (10, 0):
        last = as_json(f"{command} --write-predictions --out", tmp_path / "labels.csv")
        assert last["predictions"] == written
        assert last["accuracy"] == done["accuracy"]  # they are not read back as a model's
    predictions = [p for task in site.owner.tasks(project) for p in task["predictions"]]
    assert [p["result"][0]["value"] for p in predictions] == [{"choices": ["yes"]}] * 10
    assert pd.read_csv(tmp_path / "labels.csv")["labels"].tolist() == counts

    output(f"crowd label-studio --project {project} --restore")
    assert list(site.overlaps(project).values()) == [(1, True)] * 10
    assert site.answers(project) == counts


def test_whatever_else_happens_in_the_project_is_accounted_for(site):
    project, (ada, ben, cy) = site.project(5), site.people
    one, two, three, four, five = sorted(site.overlaps(project))
    earlier = ada.annotate(one, "yes")
    with crowd.StudioProject(project, 9, ahead=2) as studio:

        def step():
            done = studio.step()
            assert done.open <= done.budget - done.spent
            return done.spent, done.tasks

        assert step() == (0, 5)
        ben.annotate(two, None)
        ada.call("PATCH", f"annotations/{earlier}/", {"result": ada.result("no")})
        assert step() == (0, 5)
        assert studio.aggregate().tasks["label"][0] == "no"

        wasted = ada.annotate(three, "yes")
        ben.annotate(three, "yes"), cy.annotate(three, "yes")  # past the overlap
        ada.annotate(four, "yes")
        site.owner.annotate(five, "no", ground_truth=True)
        assert step() == (4, 5)

        ada.call("DELETE", f"annotations/{wasted}/")
        site.owner.call("DELETE", f"tasks/{four}/")
        assert step() == (4, 4)
        found = studio.aggregate()
        assert found.tasks["labels"].tolist() == [1, 0, 2, 0]
        assert (found.known, found.tasks["label"][3], found.tasks["confidence"][3]) == (1, "no", 1)

        guess = [{"model_version": "v1", "result": ada.result("yes"), "score": 0.9}]
        site.owner.add(project, [{"data": {"text": "new"}, "predictions": guess}] * 3)
        site.owner.call("PATCH", f"projects/{project}/", {"maximum_annotations": 4})
        assert step() == (4, 7)
        assert studio.aggregate().workers.set_index("worker")["labels"]["model v1"] == 3

        bought = [site.drain(project) for _, _ in zip(range(6), studio.follow(0), strict=False)]
        assert (sum(bought), step()) == (5, (9, 7))


def test_a_budget_of_money_pays_each_person_their_price(site, tmp_path):
    project, (ada, ben, _) = site.project(12), site.people
    (tmp_path / "who.csv").write_text(
        f"worker,pool,price,kind\n{ada.id},crowd,0.1,person\n{ben.id},senior,0.3,person\n"
    )
    command, cents = f"crowd label-studio --project {project} --once --policy equal", []
    done = as_json(f"{command} --budget 2.5 --annotators", tmp_path / "who.csv")
    while not done["finished"]:
        assert round(done["spent"] + 0.3 * done["open"], 9) <= 2.5
        assert site.drain(project, lambda person, data: cents.append((10, 30, 10)[person]) or "yes")
        done = as_json(command)  # the state keeps the prices
        assert done["spent"] == sum(cents) / 100
    assert 220 < sum(cents) <= 250
    assert max(site.answers(project)) - min(site.answers(project)) <= 1


def test_ticks_are_settled_and_written_back(site):
    choices = "".join(f'<Choice value="{option}"/>' for option in ("red", "soft", "a, b"))
    config = f"""<View><Text name="text" value="$text"/>
    <Choices name="answer" toName="text" choice="multiple">{choices}</Choices></View>"""
    project, truth = site.project(3, config=config), [["red", "a, b"], [], ["soft"]]
    with crowd.StudioProject(project, 6) as studio:
        for _ in studio.follow(0):
            site.drain(project, lambda person, data: truth[int(data["text"])][::-1])
        assert (studio.write_predictions(), studio.write_predictions()) == (3, 0)
    tasks = sorted(site.owner.tasks(project), key=lambda task: task["id"])
    assert [task["predictions"][0]["result"][0]["value"]["choices"] for task in tasks] == truth


def test_a_wrong_project_question_or_token_gets_one_message(site, monkeypatch):
    command = f"crowd label-studio --budget 1 --once --project {site.project(1)}"
    assert "has no project 999" in refusal("crowd label-studio --budget 1 --project 999")
    assert "one of 'answer'" in refusal(f"{command} --question colour")
    for key in (site.key[:-4] + "AAAA", "0123abcd" * 5):
        monkeypatch.setenv("LABEL_STUDIO_API_KEY", key)
        assert "does not accept the token" in (message := refusal(command))
        assert key not in message
