"""`${NAME}` in an address stands for that environment variable, whose value is never shown."""

import os
import re
from urllib.parse import quote

from vision_app._errors import SettingsError

_VARIABLE = re.compile(r"\$\{([A-Za-z_][A-Za-z0-9_]*)\}")


def expanded(address: str) -> str:
    def value_of(variable: re.Match[str]) -> str:
        if not (value := os.environ.get(variable[1])):
            raise SettingsError(f"the environment variable {variable[1]} is empty or not set")
        before, after = address[: variable.start()], address[variable.end() :]
        is_in_login = "://" in before and re.match(r"[^/]*@", after)
        return quote(os.fsencode(value), safe=":") if is_in_login else value

    return _VARIABLE.sub(value_of, address)
