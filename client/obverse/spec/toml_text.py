"""Writing keys and values as they stand in a study file."""

import json
import re
from collections.abc import Mapping


def key(name: object) -> str:
    return str(name) if re.fullmatch(r"[A-Za-z0-9_-]+", str(name)) else value(str(name))


def value(given: object) -> str:
    if isinstance(given, Mapping):
        return f"{{ {', '.join(line(*pair) for pair in given.items())} }}" if given else "{}"
    if isinstance(given, list | tuple):
        return f"[{', '.join(map(value, given))}]"
    if isinstance(given, str):
        if re.search(r'["\\]', given) and "'" not in given and given.isprintable():
            return f"'{given}'"
        return json.dumps(given, ensure_ascii=False).replace("\x7f", "\\u007f")
    return str(given).lower() if isinstance(given, bool) else str(given)


def line(name: object, given: object) -> str:
    return f"{key(name)} = {value(given)}"
