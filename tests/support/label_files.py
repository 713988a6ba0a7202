"""A known set of answers, written in any layout with its columns renamed, shuffled and mixed."""

import csv
import json
import re
import shlex
from collections import Counter

CLASSES = [["ripe", "raw"], ["0", "1"], ["1", "2", "3", "4"], ["cat", "dog", "owl"]]
WORDS = ["plum", "pear", "green", "hard", "soft", "on", "a", "sill", "old", "pale", "the", "dark"]
NAMES = {
    "task": ["item", "unit_id", "id", "Image ID", "example", "pic", "ref"],
    "worker": ["worker", "annotator_id", "Rater", "user_name", "who", "person"],
    "label": ["label", "answer", "Rating", "choice", "mood", "verdict"],
}


def known_answers(random):
    """{task: {worker: label}}, from a crowd that is mostly right."""
    classes = random.choice(CLASSES)
    people = ["ada", "ben", "cy", "dee", "eli", "fay", "gus"][: random.randint(3, 7)]
    each = random.randint(3, len(people))
    spelling = random.choice(["t{}", "{}", "img_{}.png"])
    answers = {}
    for number in range(random.choice([6, 15, 40])):
        truth = classes[number % len(classes)]
        answers[spelling.format(101 + number)] = {
            worker: truth if random.random() < 0.7 else random.choice(classes)
            for worker in random.sample(people, each)
        }
    return answers


def majority(given):
    return Counter(given.values()).most_common(1)[0][0]


def _people(answers):
    return sorted({worker for given in answers.values() for worker in given})


def _classes(answers):
    return sorted({label for given in answers.values() for label in given.values()})


def _each(answers):
    return [(task, *pair) for task, given in answers.items() for pair in given.items()]


def long(answers, names, random):
    return [
        (task, {names["task"]: task, names["worker"]: worker, names["label"]: label})
        for task, worker, label in _each(answers)
    ]


def one_hot(answers, names, random):
    return [
        (
            task,
            {names["task"]: task, names["worker"]: worker}
            | {f"state.{value}": int(value == label) for value in _classes(answers)},
        )
        for task, worker, label in _each(answers)
    ]


def _row_a_task(cells):
    def layout(answers, names, random):
        style = random.random()
        return [
            (task, {names["task"]: task} | cells(answers, given, names, style))
            for task, given in answers.items()
        ]

    return layout


@_row_a_task
def wide(answers, given, names, style):
    form = "annotator{1}" if style < 0.4 else "{0}" if style < 0.8 else "label_{0}"
    return {form.format(who, n): given.get(who, "") for n, who in enumerate(_people(answers), 1)}


@_row_a_task
def counts(answers, given, names, style):
    form = "n_{}" if style < 0.5 else "{}"
    return {form.format(value): [*given.values()].count(value) for value in _classes(answers)}


@_row_a_task
def lists(answers, given, names, style):
    spell = json.dumps if style < 0.5 else ",".join
    return {f"{names['label']}s": spell([*given.values()]), "annotators": spell([*given])}


@_row_a_task
def nested(answers, given, names, style):
    objects = [{names["worker"]: who, names["label"]: label} for who, label in given.items()]
    return {"judgments": json.dumps(objects)}


def raters(answers, names, random):
    return [
        (None, {names["worker"]: who} | {task: answers[task].get(who, "") for task in answers})
        for who in _people(answers)
    ]


def _tool(task_column, worker_column, label_column, **more):
    def layout(answers, names, random):
        return [
            (
                task,
                {task_column: task, worker_column: worker, label_column.format(**names): label}
                | more,
            )
            for task, worker, label in _each(answers)
        ]

    return layout


LAYOUTS = {
    "long": long,
    "one-hot": one_hot,
    "wide": wide,
    "counts": counts,
    "lists": lists,
    "nested": nested,
    "raters": raters,
    "mturk": _tool("HITId", "WorkerId", "Answer.{label}"),
    "toloka": _tool("ASSIGNMENT:task_id", "ASSIGNMENT:worker_id", "OUTPUT:{label}"),
    "appen": _tool("_unit_id", "_worker_id", "{label}"),
    "label-studio": _tool("id", "annotator", "{label}", annotation_id=1, lead_time=2.5),
}


def write(folder, answers, layout, random):
    """The path of a file that holds the answers and some decoys."""
    names = {role: random.choice(options) for role, options in NAMES.items()}
    rows = LAYOUTS[layout](answers, names, random)
    kinds = {task: random.choice(["orchard", "market"]) for task in answers}
    texts = {task: " ".join(random.choices(WORDS, k=7)) for task in answers}
    decoys = {
        random.choice(["timestamp", "created"]): lambda task: (
            f"2030-01-{random.randint(10, 28)} 10:{random.randint(10, 59)}:00"
        ),
        random.choice(["comment", "why"]): lambda task: " ".join(random.choices(WORDS, k=5)),
    }
    if layout != "raters":
        decoys["task"] = kinds.get
        decoys[random.choice(["text", "shown"])] = texts.get
        decoys[random.choice(["majority", "label", "final_label"])] = lambda task: majority(
            answers[task]
        )
    for name, decoy in decoys.items():
        if name not in map(str.lower, rows[0][1]) and random.random() < 0.5:
            for task, row in rows:
                row[name] = decoy(task)
    header = random.sample(list(rows[0][1]), len(rows[0][1]))
    records = [{name: row[name] for name in header} for _, row in random.sample(rows, len(rows))]
    path = folder / f"answers.{random.choice(['csv', 'tsv', 'jsonl'])}"
    with path.open("w", newline="") as file:
        if path.suffix == ".jsonl":
            file.writelines(json.dumps(record) + "\n" for record in records)
        else:
            writer = csv.DictWriter(file, header, delimiter="," if path.suffix == ".csv" else "\t")
            writer.writeheader()
            writer.writerows(records)
    return path


def tallies(labels):
    """Each task's votes, whichever column was taken for its id."""
    rows = (zip(map(str, labels.classes), row, strict=True) for row in labels.votes().tolist())
    return sorted(sorted((value, count) for value, count in row if count) for row in rows)


def true_tallies(answers):
    return sorted(sorted(Counter(given.values()).items()) for given in answers.values())


def offers(message):
    """The keywords of `read_labels` for each reading that a refusal offers."""
    found = []
    for flags in re.findall(r"(?:Pass|, or) (--layout .*?) \(\d[\d,]* labels?,", message):
        words = shlex.split(flags)
        keywords = (flag[2:].replace("-", "_") for flag in words[::2])
        found.append(dict(zip(keywords, words[1::2], strict=True)))
    return found
