"""Who has work, and where the budget goes. Answers are synthetic."""

import time

import numpy as np
import pytest
from shell import as_json, bandits

import crowd
from bandits import InputError
from crowd.jobs.studio.question import find_question


def test_the_command_follows_until_the_budget_is_spent(fake, monkeypatch, caplog):
    fake.project(20)

    def answer(person, data):
        return "yes" if int(data["text"]) % 2 else "no"

    monkeypatch.setattr(time, "sleep", lambda wait: fake.drain(1, answer))
    done = bandits("crowd label-studio --project 1 --budget 45")
    assert done.stdout.startswith("Spent 45 of 45, with 0 open. Settled 20 of 20 tasks. Expected")
    (once_each,) = (line for line in caplog.messages if "Spent 20 of 45" in line)
    assert "Settled 0 of 20 tasks. Accuracy: cannot tell" in once_each
    assert sum(fake.answers(1)) == 45
    assert (
        as_json("crowd label-studio --project 1 --budget 50")["spent"] == sum(fake.answers(1)) == 50
    )
    written = {path.split("/")[0] for method, path in fake.mock.requests if method != "GET"}
    assert written == {"tasks", "token"}
    assert "DELETE" not in dict(fake.mock.requests)


@pytest.mark.parametrize("skip_queue", ["REQUEUE_FOR_OTHERS", "IGNORE_SKIPPED"])
@pytest.mark.parametrize("seed", range(3))
def test_the_queue_never_holds_more_than_is_left(fake, seed, skip_queue):
    rng, project = np.random.default_rng(seed), fake.project(25, skip_queue=skip_queue)
    with crowd.StudioProject(project, 40, model=["votes", "workers"][seed % 2], ahead=4) as studio:
        for _, done in zip(range(60), studio.follow(0), strict=False):
            tasks = fake.mock.tasks.values()
            places = [
                t["overlap"] - len(fake.mock.counted(t)) for t in tasks if not t["is_labeled"]
            ]
            assert done.spent == sum(fake.answers(project))
            assert sum(places) == done.open <= 40 - done.spent
            for who in rng.integers(3, size=6):
                fake.people[who].work(
                    project, lambda data: ["yes", "yes", "no", None][rng.integers(4)]
                )
    assert (done.spent, done.open) == (40, 0)


def test_a_quick_annotator_is_not_held_up_by_a_slow_one(fake):
    project, (quick, slow, _) = fake.project(40), fake.people
    for task in list(fake.mock.tasks):  # the best tasks are those that `quick` has seen
        (quick if task % 2 else slow).annotate(task, "yes")
        if not task % 2:
            fake.owner.annotate(task, "yes")
    with crowd.StudioProject(project, 60, ahead=1) as studio:
        for _ in range(2):
            studio.step()
            assert fake.drain(project, people=[quick]) >= 3


def test_tasks_left_on_screens_do_not_use_up_the_open_work(fake):
    from studio_mock import MockUser

    project, many = fake.project(40), [MockUser(fake.mock) for _ in range(20)]
    for task, person in zip(list(fake.mock.tasks), many * 2, strict=True):
        person.annotate(task, "yes", lead_time=4.2)
    with crowd.StudioProject(project, 100) as studio:
        studio.step()
    assert all(person.next_task(project) for person in [*many, *fake.people])


def test_tasks_that_everyone_has_seen_wait_for_a_newcomer(fake, caplog):
    project, (ada, ben, cy) = fake.project(4), fake.people
    with crowd.StudioProject(project, 10) as studio:
        for _ in range(4):
            done = studio.step()
            fake.drain(project, people=[ada, ben])
        assert done.spent == 8
        assert "another annotator" in caplog.text
        fake.owner.add(project, [{"data": {"text": "new"}}])
        studio.step()
        assert fake.drain(project, people=[ada]) == 1
        studio.step()
        assert fake.drain(project, people=[ben, cy]) == 1


def test_the_last_places_move_from_someone_who_has_left(fake, monkeypatch):
    project, (ada, ben, _) = fake.project(6), fake.people
    with crowd.StudioProject(project, 4) as studio:
        studio.step()
        assert ada.next_task(project)  # and never answers it
        assert fake.drain(project, people=[ben]) == 2
        assert (studio.step().open, fake.drain(project, people=[ben])) == (2, 1)
        assert (studio.step().changes, fake.drain(project, people=[ben])) == ([], 0)
        monkeypatch.setattr(time, "time", lambda now=time.time: now() + 301)
        assert (studio.step().open, fake.drain(project, people=[ben])) == (1, 1)
        assert studio.step().is_finished


def test_known_tasks_grade_annotators_and_take_little_of_the_budget(fake):
    project = fake.project(60)
    for task in list(fake.mock.tasks)[:10]:
        fake.owner.annotate(task, "yes", ground_truth=True)
    with crowd.StudioProject(project, 140, calibrate=True) as studio:
        for _ in studio.follow(0):
            fake.drain(project)
        assert studio.aggregate().calibrated_on > 0
    assert 0 < sum(fake.answers(project)[:10]) - 10 <= 14
    assert sum(fake.answers(project)) == 150


def test_tasks_on_which_models_disagree_come_first(fake):
    def task(first, second):
        said = {"v1": first, "v2": second}.items()
        guesses = [{"model_version": name, "result": fake.owner.result(x)} for name, x in said]
        return {"data": {}, "predictions": guesses}

    project = fake.owner.new_project(
        [task("yes", "yes"), task("no", "no")] * 4 + [task("yes", "no")] * 3
    )
    with crowd.StudioProject(project, 3) as studio:
        studio.step()
    fake.drain(project)
    assert fake.answers(project) == [0] * 8 + [1] * 3


def test_predictions_alone_settle_nothing(fake):
    said = np.random.default_rng(0).choice(["yes", "no"], 200).tolist()
    guesses = ([{"model_version": "v1", "result": fake.owner.result(x)}] for x in said)
    project = fake.owner.new_project([{"data": {}, "predictions": each} for each in guesses])
    done = as_json(f"crowd label-studio --project {project} --budget 20 --dry-run")
    assert (done["settled"], done["can_tell"], done["accuracy_high"]) == (0, False, 1)
    assert done["accuracy_low"] < 0.5


def test_an_empty_project_waits_and_no_budget_closes_all(fake):
    fake.project(0)
    assert as_json("crowd label-studio --project 1 --budget 5 --once")["accuracy"] is None
    fake.owner.add(1, [{"data": {}}] * 3)
    assert as_json("crowd label-studio --project 1 --budget 0")["finished"]
    assert fake.drain(1) == 0


CHOICES = '<Choice value="a"/><Choice value="Long" alias="b"/>'
SEVERAL = f"""<View><Choices name="one" toName="t">{CHOICES}</Choices>
<Choices name="ticks" toName="t" choice="multiple">{CHOICES}</Choices>
<Rating name="stars" toName="t" maxRating="3"/><TextArea name="note" toName="t"/></View>"""


@pytest.mark.parametrize(("name", "classes"), [("one", ("a", "b")), ("stars", (1, 2, 3))])
def test_a_question_reads_what_it_writes(name, classes):
    question = find_question(SEVERAL, name)
    assert question.classes == classes
    assert tuple(question.answer(question.result(label)) for label in classes) == classes


@pytest.mark.parametrize(
    ("config", "name", "cause"),
    [
        (SEVERAL, None, "several questions: pass --question with one of 'one', 'ticks', 'stars'"),
        (SEVERAL, "note", "'note' is not a Choices tag with 2 to 100 fixed choices"),
        ("<View></View>", None, "no question that can be followed"),
        ("<View>", None, "cannot be read"),
    ],
)
def test_a_question_that_cannot_be_followed_is_refused(config, name, cause):
    with pytest.raises(InputError, match=cause):
        find_question(config, name)


@pytest.mark.parametrize("price", [0.05, 1, 50])
def test_a_lone_round_opens_a_tenth_of_the_annotations_that_the_money_buys(fake, price, tmp_path):
    (tmp_path / "who.csv").write_text(f"worker,pool,price\n0,crowd,{price}\nmodel v1,model,99\n")
    project = fake.project(30)
    fake.drain(project)
    command = f"crowd label-studio --project {project} --budget {400 * price:g} --once --annotators"
    done = as_json(command, tmp_path / "who.csv")
    assert (done["open"], done["price"]) == (40, price)


def test_with_prices_strangers_and_free_pools_are_not_passed_over(fake, caplog):
    project = fake.project(3)
    with crowd.StudioProject(project, 9, annotators={"a@example.com": ("crowd", 2)}) as studio:
        studio.step()
        fake.drain(project, people=fake.people[:1])
        studio.step()
    assert f"id {fake.people[0].id} is not listed, and costs 2" in caplog.text
    with pytest.raises(InputError, match="'senior' has no price"):
        crowd.StudioProject(project, annotators={7: "senior"})


def test_a_threshold_is_learned_from_known_tasks(fake):
    """Everyone says yes to two thirds of the tasks that are truly no."""
    project = fake.project(60)
    truth = {task: ["no", "yes"][n % 2] for n, task in enumerate(sorted(fake.mock.tasks))}
    told = {"known": dict(list(truth.items())[:20]), "threshold": "learn"}
    with crowd.StudioProject(project, 160, max_labels=3, **told) as studio:
        for _, _ in zip(range(80), studio.follow(0), strict=False):
            fake.drain(project, lambda who, data: "yes" if int(data["text"]) % 6 else "no")
        found = studio.aggregate()
    assert all(fake.answers(project)[:20])
    assert found.threshold > 0.55


def test_a_function_that_stops_adds_nothing_to_the_first_answers(fake):
    project = fake.project(20)
    with crowd.StudioProject(project, 40, policy=lambda tasks: "stop", model="votes") as studio:
        studio.step()
        fake.drain(project)
        assert studio.step().open == 0
    assert fake.answers(project) == [1] * 20


def test_the_projects_own_texts_spare_most_tasks_an_annotation(site):
    rng, words = np.random.default_rng(0), {"yes": "good fine nice", "no": "poor dull weak"}
    truth = rng.choice(list(words), 150)
    texts = [
        " ".join([*rng.choice(words[label].split(), 2), str(n)]) for n, label in enumerate(truth)
    ]
    project = site.owner.new_project([{"data": {"text": text}} for text in texts])
    with crowd.StudioProject(project, 40, content="inputs", ahead=20) as studio:
        for _ in zip(range(20), studio.follow(0), strict=False):
            site.drain(project, lambda who, data: truth[int(data["text"].split()[-1])])
        found = studio.aggregate().tasks
    assert sum(site.answers(project)) == 40
    assert (found["source"] == "predicted").sum() >= 110
    assert (found["label"] == truth).mean() > 0.95
