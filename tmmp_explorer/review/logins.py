"""Who may join a review: the names and passwords in a file."""

import json
import logging
import os
from pathlib import Path

from tmmp_explorer.errors import InputError


class Logins(dict[str, str]):
    """Passwords by name, read again at each login. While the file is unusable nobody gets in.

    Panel must get this and never the path, which it takes for the password once the file is gone.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path).absolute()
        super().__init__(self._read())

    def __contains__(self, name: object) -> bool:
        self.clear()
        try:
            self.update(self._read())
        except InputError as error:
            logging.getLogger(__name__).error("Nobody can log in. %s", error)
        return super().__contains__(name)

    def _read(self) -> dict[str, str]:
        try:
            found = json.loads(self._path.read_bytes())  # bytes, as Windows may write UTF-16
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read the logins in {self._path}: {error}") from None
        passwords = found.values() if isinstance(found, dict) else ()
        if not (passwords and all(isinstance(word, str) and word for word in passwords)):
            raise InputError(f'{self._path} must give each name a password, as in {{"ana": "…"}}.')
        return found
