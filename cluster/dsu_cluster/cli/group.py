"""What holds for every command: negative numbers are arguments, and errors are one message."""

import re
from typing import Any

from typer.core import TyperGroup, TyperOption

from .failures import reported_failures

_NEGATIVE_NUMBER = re.compile(r"-[0-9]")


class CommandGroup(TyperGroup):
    # The contexts are `Any` because Typer's releases disagree on where that class lives.

    def invoke(self, ctx: Any) -> Any:
        with reported_failures():
            return super().invoke(ctx)

    def resolve_command(self, ctx: Any, args: list[str]) -> tuple[Any, Any, list[str]]:
        name, command, words = super().resolve_command(ctx, args)
        if command and not isinstance(command, TyperGroup):
            take_values = {
                spelling
                for option in command.params
                if isinstance(option, TyperOption) and not (option.is_flag or option.count)
                for spelling in option.opts
            }
            words = _arguments_last(words, take_values)
        return name, command, words


def _arguments_last(words: list[str], take_values: set[str]) -> list[str]:
    """Move the arguments behind `--`, so that `-7` is an id while `--typo` is still an error."""
    options: list[str] = []
    arguments: list[str] = []
    remaining = iter(words)
    for word in remaining:
        if word == "--":
            arguments.extend(remaining)
        elif word in take_values:
            value = next(remaining, None)
            if value is None:
                return [*options, word]  # The parser names the option that lacks its value.
            options += [word, value]
        elif word.startswith("-") and word != "-" and not _NEGATIVE_NUMBER.match(word):
            options.append(word)
        else:
            arguments.append(word)
    return [*options, "--", *arguments] if arguments else options
