"""Printing where the encoding lacks our symbols, as redirected output does on Windows."""

import codecs
import io
import sys

_HANDLER = "h2gym.spell"
_SPELT = {
    **{"≤": "<=", "≥": ">=", "≈": "~", "±": "+-", "×": "x", "−": "-", "–": "-", "—": "-", "·": "."},
    **{"→": "->", "…": "...", "†": "+", "‡": "++", "€": "EUR", "°": "deg", "µ": "u", "Δ": "d"},
    **{"²": "2", "³": "3", "₂": "2", "\N{NO-BREAK SPACE}": " "},
}


def survive_any_encoding() -> None:
    """From now on, what standard output and error cannot encode is spelt in ASCII."""
    codecs.register_error(_HANDLER, _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    spelt = "".join(_SPELT.get(letter, letter) for letter in error.object[error.start : error.end])
    return spelt.encode("ascii", "backslashreplace").decode(), error.end
