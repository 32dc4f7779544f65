"""Internal: keys and numbers as people read them, on a terminal or in a picture."""

import json
import re

# Control characters, line separators, marks that reorder text, and what Unicode or XML forbids.
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def visible(text: str) -> str:
    """The text with each character that could act on a display replaced by its JSON escape."""
    return _INVISIBLE.sub(lambda found: json.dumps(found[0])[1:-1], text)
