"""Keeps the help sentences of positional arguments, which Typer 0.24 loses when it runs on Click 8.5."""

from typing import Any, get_type_hints

from typer.core import TyperArgument, TyperCommand
from typer.models import ArgumentInfo


class CommandWithArgumentHelp(TyperCommand):
    """This command takes each positional argument's help from the annotations of its function."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        annotations = get_type_hints(self.callback, include_extras=True)
        for parameter in self.params:
            if isinstance(parameter, TyperArgument) and not parameter.help:
                for declaration in annotations[str(parameter.name)].__metadata__:
                    if isinstance(declaration, ArgumentInfo):
                        parameter.help = declaration.help

    def format_arguments(self, *arguments: Any, **options: Any) -> None:
        """Prints nothing: Typer lists the positional arguments itself, and Click 8.5 would repeat them."""
