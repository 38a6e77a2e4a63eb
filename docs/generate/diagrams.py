"""A diagram of each plant: sources above the bus, and below it what the power drives."""

from collections.abc import Iterator
from typing import NamedTuple

_COLOURS = {"power": "#c77700", "hydrogen": "#1b8a5a", "water": "#1f6fc4"}
_WIDTH, _HEIGHT, _COLUMN, _ROW = 124, 44, 164, 84
_BUS_Y = 94


class Block(NamedTuple):
    label: str
    column: int
    row: int
    """0 is above the bus; 1 and 2 are below it."""
    bus: str = ""
    """One of gives, takes and both."""
    to: tuple[tuple[str, str], ...] = ()
    """The blocks that it feeds, each with what flows."""


def _h2(*labels: str) -> tuple[tuple[str, str], ...]:
    return tuple((label, "hydrogen") for label in labels)


def _water(*labels: str) -> tuple[tuple[str, str], ...]:
    return tuple((label, "water") for label in labels)


_SEA = (Block("Wind", 0, 0, "gives"), Block("Waves", 1, 0, "gives"))
_FLEET = (
    *(Block(f"Electrolyser {n}", k, 1, "takes", _h2("Hydrogen sold")) for k, n in enumerate("123")),
    Block("Hydrogen sold", 1, 2),
)
_STATION = (
    Block("PV", 0, 0, "gives"),
    Block("Grid", 1, 0, "both"),
    Block("Battery", 2, 0, "both"),
    Block("Electrolyser", 0, 1, "takes", _h2("Hydride tank")),
    Block("Fuel cell", 1, 1, "gives"),
    Block("Site load", 2, 1, "takes"),
    Block("Electric vehicles", 3, 1, "takes"),
    Block("Hydride tank", 1, 2, to=_h2("Fuel cell", "Hydrogen vehicle")),
    Block("Hydrogen vehicle", 2, 2),
)
DIAGRAMS: dict[str, tuple[Block, ...]] = {
    "offshore": (*_SEA, *_FLEET),
    "lab": (*_SEA, Block("Battery", 2, 0, "both"), Block("Ultracapacitor", 3, 0, "both"), *_FLEET),
    "solar": (
        Block("PV", 0, 0, "gives"),
        Block("Grid, buying\nonly wind power", 1, 0, "both"),
        Block("Battery", 2, 0, "both"),
        Block("Electrolyser", 0, 1, "takes", _h2("Tank")),
        Block("Tank", 1, 1, to=_h2("Demand")),
        Block("Demand", 2, 1),
    ),
    "hybrid": (
        Block("Wind", 0, 0, "gives"),
        Block("PV", 1, 0, "gives"),
        Block("Battery", 2, 0, "both"),
        Block("Grid", 3, 0, "both"),
        Block("PEM stacks: off,\nstandby or on", 0, 1, "takes", _h2("Tank")),
        Block("Tank", 1, 1, to=_h2("Firm demand", "Overflow sold")),
        Block("Firm demand", 2, 1),
        Block("Overflow sold", 1, 2),
    ),
    "station": _STATION,
    "station_realtime": (*_STATION, Block("Ultracapacitor", 3, 0, "both")),
    "platform": (
        *_SEA,
        Block("Lead-acid battery", 2, 0, "both"),
        Block("Reverse osmosis", 0, 1, "takes", _water("Demineralised\nwater tank")),
        Block("4 PEM sections", 2, 1, "takes", _h2("Compressor")),
        Block("Compressor", 3, 1, "takes", _h2("Hydrogen sold")),
        Block("Seawater tank", 0, 2, to=_water("Reverse osmosis")),
        Block("Demineralised\nwater tank", 1, 1, to=_water("4 PEM sections")),
        Block("Hydrogen sold", 3, 2),
    ),
    "desal_sections": (
        *_SEA,
        Block("Battery", 2, 0, "both"),
        Block("3 seawater pumps", 0, 1, "takes", _water("Seawater tank")),
        Block("Seawater tank", 1, 1, to=_water("3 osmosis sections")),
        Block("3 osmosis sections", 2, 1, "takes", _water("Fresh water sold")),
        Block("Fresh water sold", 3, 1),
    ),
    "desal_two_stage": (
        *_SEA,
        Block("Seawater pump", 0, 1, "takes", _water("Seawater tank")),
        Block("2 first-stage lines", 1, 1, "takes", _water("Fresh water tank,\nfor service water")),
        Block("2 second-stage lines", 3, 1, "takes", _water("Demineralised\nwater tank")),
        Block("Seawater tank", 0, 2, to=_water("2 first-stage lines")),
        Block("Fresh water tank,\nfor service water", 2, 1, to=_water("2 second-stage lines")),
        Block("Demineralised\nwater tank", 3, 2),
    ),
}


def _centre(block: Block) -> tuple[float, float]:
    return 10 + _WIDTH / 2 + _COLUMN * block.column, (32, 156, 156 + _ROW)[block.row]


def _arrow(start: tuple[float, float], end: tuple[float, float], flow: str, both: bool) -> str:
    heads = f'marker-end="url(#{flow})"' + both * f' marker-start="url(#{flow})"'
    points = "M{:g} {:g} L{:g} {:g}".format(*start, *end)
    return f'<path d="{points}" stroke="{_COLOURS[flow]}" stroke-width="2" {heads}/>'


def _drawn(block: Block, by_label: dict[str, Block]) -> Iterator[str]:
    x, y = _centre(block)
    box = f'x="{x - _WIDTH / 2:g}" y="{y - _HEIGHT / 2:g}" width="{_WIDTH}" height="{_HEIGHT}"'
    yield f'<rect {box} rx="6" fill="#f4f6f9" stroke="#56616f"/>'
    lines = block.label.split("\n")
    for k, line in enumerate(lines):
        yield f'<text x="{x:g}" y="{y + 4 + 15 * (k - (len(lines) - 1) / 2):g}">{line}</text>'
    if block.bus:
        side = 1 if block.row else -1
        ends = [(x, y - side * _HEIGHT / 2), (x, _BUS_Y + 2.0 * side)]
        start, end = ends[::-1] if block.bus == "takes" else ends
        yield _arrow(start, end, "power", block.bus == "both")
    for label, flow in block.to:
        to_x, to_y = _centre(by_label[label])
        across, down = (to_x > x) - (to_x < x), (to_y > y) - (to_y < y)
        dx, dy = across * _WIDTH / (3 if down else 2), down * _HEIGHT / 2
        yield _arrow((x + dx, y + dy), (to_x - dx, to_y - dy), flow, False)


def svg(blocks: tuple[Block, ...]) -> str:
    width, height = (max(_centre(b)[k] for b in blocks) + m for k, m in enumerate((72, 58)))
    flows = ["power", *dict.fromkeys(flow for block in blocks for _, flow in block.to)]
    by_label = {block.label: block for block in blocks}
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}" height="{height:g}" '
        f'viewBox="0 0 {width:g} {height:g}" font-family="Arial, Helvetica, sans-serif" '
        'font-size="12" text-anchor="middle">',
        '<rect width="100%" height="100%" fill="white"/>',
        f'<path d="M10 {_BUS_Y} H{width - 10:g}" stroke="{_COLOURS["power"]}" stroke-width="4"/>',
    ]
    for k, flow in enumerate(flows):
        parts += [
            f'<marker id="{flow}" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="4" '
            f'markerHeight="4" orient="auto-start-reverse"><path d="M0 0 L10 5 L0 10z" '
            f'fill="{_COLOURS[flow]}"/></marker>',
            f'<text x="{45 + 85 * k}" y="{height - 10:g}" fill="{_COLOURS[flow]}">→ {flow}</text>',
        ]
    parts += [part for block in blocks for part in _drawn(block, by_label)]
    return "\n".join([*parts, "</svg>\n"])
