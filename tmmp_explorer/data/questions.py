"""What the reader cannot tell from a file, in a form that an app can ask in its own words."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from tmmp_explorer.errors import InputError


class Question(NamedTuple):
    """One of the `choices` goes into the argument of `read` that `option` names.

    That is `where={about: choice}`, `columns={about: choice}`, `sheet=choice`, or for percent
    `columns={choice: about}`, whose choices are the roles "percent" and "value".
    """

    option: Literal["where", "columns", "sheet", "percent"]
    about: str
    choices: list[str]


class Ambiguous(InputError):
    """The message words the first question for the command line, and a note for Python."""

    def __init__(self, message: str, *questions: Question) -> None:
        super().__init__(message)
        self.questions = list(questions)
        if questions and questions[0].choices:
            option, _, (first, *_) = questions[0]
            answers = {question.about: question.choices[0] for question in questions}
            wanted = {"sheet": first, "percent": True}.get(option, answers)
            self.add_note(f"In Python, that is as in tx.read(…, {option}={wanted!r})")


def flag(option: str, value: str) -> str:
    """An option as it can be pasted into a shell."""
    if set(value) & set('"$`\\!'):
        return "--{} '{}'".format(option, value.replace("'", "'\\''"))
    plain = all(letter.isalnum() or letter in "=_-.," for letter in value)
    return f"--{option} {value}" if plain else f'--{option} "{value}"'


def either(option: str, values: Iterable[str]) -> str:
    return " or ".join(flag(option, value) for value in values)
