"""The DuckDB types that Arrow alters: it drops the length of BIT, the offset of TIMETZ and the top bit of UHUGEINT."""

import re

_ALTERED = re.compile(r"""("[^"]*"|'[^']*')|\b(BIT|TIME WITH TIME ZONE|UHUGEINT)(?=$|[,)\[])""")


def arrow_safe(kind: str, uhugeint: str = "VARCHAR") -> str:
    """A type as DuckDB spells it, with text in place of those at any depth. That casts back without loss."""
    return _ALTERED.sub(lambda found: found[1] or (uhugeint if found[2] == "UHUGEINT" else "VARCHAR"), kind)
