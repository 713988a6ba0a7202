"""`bandits crowd`. Each command imports what it needs, so that `--help` stays quick."""

from bandits.options import new_app
from crowd.cli import auditing, campaign, experiments, planning, requests, studio

app = new_app("Which task gets the next worker.")
app.command()(experiments.replay)
app.command()(experiments.simulate)
app.command()(requests.inspect)
app.command()(requests.aggregate)
app.command()(planning.plan)
app.command()(auditing.audit)
app.command()(auditing.certify)
app.command()(studio.label_studio)
app.add_typer(campaign.app, name="campaign")
