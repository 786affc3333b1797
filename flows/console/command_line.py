"""The running command as text to paste, with some of its options changed."""

from collections.abc import Sequence

import typer

from radcore.core.wording import quoted
from radcore.io.files.remote import is_url, redact


def pasteable(context: typer.Context, changes: Sequence[str]) -> str:
    """The command of `context`, with the arguments `changes` in place of the same options of its own."""
    words = ["radcore", str(context.info_name)]
    for parameter in context.command.params:
        name = str(parameter.name)
        source, value = context.get_parameter_source(name), context.params[name]
        if source is None or source.name != "COMMANDLINE" or set(parameter.opts) & set(changes):
            continue
        flag = [min(parameter.opts, key=len)] if parameter.param_type_name == "option" else []
        if isinstance(value, bool):
            words += flag if value else parameter.secondary_opts[:1]
            continue
        for each in value if parameter.multiple else [value]:
            parts = map(str, each if parameter.nargs > 1 else [each])
            words += [*flag, *(redact(part) if is_url(part) else part for part in parts)]
    return quoted([*words, *changes])
