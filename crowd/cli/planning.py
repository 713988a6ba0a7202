"""`bandits crowd plan`."""

import re
from pathlib import Path
from typing import Annotated

import typer

import crowd
from bandits import options as shared
from bandits.errors import InputError, notify
from bandits.experiments.printing import show, show_json, table
from crowd.cli import options
from crowd.cli.requests import records, write
from crowd.cli.stating import accuracy_of, basis_of, between
from crowd.combinations import PICKING, PLAN, check_together

_PREVIEW = 20
Files = dict[str | None, Path]


@shared.grouped
def plan(
    data: options.Data,
    budget: Annotated[
        float | None, typer.Option(help="How many more labels to buy; with prices, money.")
    ] = None,
    target: Annotated[
        float | None, typer.Option(help="Instead, the expected accuracy to reach.")
    ] = None,
    model: options.Model = None,
    max_labels: Annotated[int, typer.Option(help="The most that a task may have in all.")] = 100,
    out: shared.Out = None,
    row_per_label: Annotated[
        bool, typer.Option("--row-per-label", help="Write a row for each label, not each task.")
    ] = False,
    file_per_pool: Annotated[
        bool, typer.Option("--file-per-pool", help="With prices, write OUT-POOL for each pool.")
    ] = False,
    platform: Annotated[
        str | None, typer.Option("--for", metavar="toloka", help="Write the file that it takes.")
    ] = None,
    invite_out: options.InviteOut = None,
    policy: options.Policy = "index",
    pick_workers: options.NoPicking = False,
    force: shared.Force = False,
    *,
    output: shared.Output,
    told: options.KnownOptions,
    columns: options.Columns,
    classes: options.Classes = None,
) -> None:
    """Say how many more labels to buy for each task."""
    from bandits.experiments.report import draw
    from bandits.tables import protect
    from crowd.jobs.uploads import check_upload

    check_together(PLAN, pick_workers and PICKING)
    if platform is not None:
        check_upload(platform, out)
    shared.keep_apart([*data, *told.files], out, invite_out, output.plot)
    protect(invite_out, force=force)
    if file_per_pool and out is None:
        raise InputError("--file-per-pool needs --out, which the files are named after")
    labels = columns.read(data, classes, require_labels=False)
    found = crowd.plan(
        labels,
        budget,
        target=target,
        model=model,
        max_labels=max_labels,
        policy=policy,
        **told.keywords(data, labels),
    )
    invited = None if invite_out is None else found.to_invite()
    draw(output, lambda figure: found.plot(figure.subplots()))
    if out is not None and found.reachable:
        files: Files = _by_pool(found, out) if file_per_pool else {None: out}
        shared.keep_apart([*data, *told.files], *files.values(), invite_out, output.plot)
        batches = {pool: found.to_upload(row_per_label, platform, pool) for pool in files}
        for pool, batch in batches.items():
            protect(files[pool], force=force, table=batch)
        for pool, batch in batches.items():
            write(batch, files[pool], "the batch" if pool is None else f"the batch for {pool}")
    elif out is not None:
        notify(f"Nothing was written to {out}.")
    if invite_out is not None and invited is not None:
        write(invited, invite_out, "the workers worth inviting back")
    counts = found.tasks.iloc[:, : 2 + len(found.pools)]
    if output.json:
        public = {name: value for name, value in vars(found).items() if not name.startswith("_")}
        show_json(public | {"tasks": records(counts)})
    elif not found.reachable:
        limit = f"with up to {max_labels} labels a task (--max-labels)"
        show(
            f"More labels leave an accuracy of {target:g} out of reach: "
            + (f"expect {found.ceiling:.3f} at best" if found.can_tell else "none is bought")
            + f", {limit}.",
            accuracy_of(found),
            *_chance(found, target),
            *basis_of(found),
        )
    else:
        wanted = counts[counts["extra"] > 0]
        if out is None and len(wanted):
            largest = wanted.sort_values("extra", ascending=False, kind="stable")[:_PREVIEW]
            more = [f"... and {len(wanted) - _PREVIEW:,} more: --out FILE writes them all"]
            show(table(list(largest), largest.itertuples(index=False)))
            show(*(more if len(wanted) > _PREVIEW else []), "")
        total = counts["extra"].sum()
        pools = ", ".join(f"{count:,} from {pool}" for pool, count in found.pools.items())
        show(
            f"Buy {total:,} more labels, on {len(wanted):,} of {len(counts):,} tasks.",
            *([f"They cost {found.budget:,.15g}: {pools}."] if pools else []),
            *_forecast(found, target),
            *basis_of(found),
        )


def _forecast(found: "crowd.Plan", target: float | None) -> list[str]:
    if not found.can_tell:
        again = ["A small batch will show more. Plan again once it is in."] if found.budget else []
        return [accuracy_of(found), *_chance(found, target), *again]
    lines = [
        f"Expected accuracy: {found.before:.3f} now, {found.after:.3f} after.",
        f"Its range: {between(found.accuracy_low, found.accuracy_high)} now, "
        f"{between(found.after_low, found.after_high)} after.",
        *_chance(found, target),
    ]
    if abs(found.before - found.accuracy) > 0.005:
        lines += (
            "The first two figures are the votes model's, which takes a large crowd to be right.",
            f"The answers show {found.accuracy:.3f} now. --model workers plans by that.",
        )
    return lines


def _chance(found: "crowd.Plan", target: float | None) -> list[str]:
    if target is None or found.chance is None:
        return []
    twentieths = round(20 * found.chance)  # it is known no better
    said = {0: "under 5%", 20: "over 95%"}.get(twentieths, f"about {5 * twentieths}%")
    step = ", so this batch is only a step" if found.reachable and found.after < target else ""
    guess = "" if found.can_tell else ", by a guess"
    what = f"of reaching {target:g}" if found.budget else f"that {target:g} is met already"
    return [f"The chance {what} is {said}{guess}{step}."]


def _by_pool(found: "crowd.Plan", out: Path) -> Files:
    """A pool that gets nothing has a file too, so that an older batch cannot be uploaded again."""
    if not found.pools:
        raise InputError("--file-per-pool needs --annotators with prices")
    stem, dot, suffix = out.name.partition(".")
    names = {pool: re.sub(r"[^\w-]+", "_", pool) for pool in found.pools}
    return {pool: out.with_name(f"{stem}-{name}{dot}{suffix}") for pool, name in names.items()}
