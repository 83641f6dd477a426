"""The option that turns progress on and off, for any command."""

import click

# Gives the parameter `progress`, to be handed to `fts.save`, or through `check_progress` to `compute`.
progress_option = click.option(
    "--progress/--no-progress", default=None, help="Show progress on standard error.  [default: in a terminal]"
)
