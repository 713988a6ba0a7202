"""`bandits mcs`. Each command imports what it needs, so that `--help` stays quick."""

from bandits.options import grouped, new_app
from mcs.cli import experiments, jobs

app = new_app("Which systems beat a standard, on parallel cores.")
for _command in (experiments.simulate, experiments.replay, jobs.run, jobs.verdicts, jobs.plan):
    app.command()(grouped(_command))
