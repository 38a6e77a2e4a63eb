"""The notice that ships in the wheel: our credits, then each source's own licence."""

from pathlib import Path

from recipes.wheels import Wheel

CREDITS = Path(__file__).with_name("credits.txt")


def notice(wheels: dict[str, Wheel]) -> str:
    """The text of `h2gym_data/NOTICE`."""
    parts = [CREDITS.read_text(encoding="utf-8")]
    for wheel in wheels.values():
        for member in wheel.licence_files():
            text = "\n".join(wheel.read(member).read().decode().splitlines())
            parts.append(f"{'=' * 79}\n{member}\n{'=' * 79}\n\n{text.rstrip()}\n")
    return "\n".join(parts)
