"""One module for each publisher's format. Each has `layout`, which is None for other files."""

from h2gym.readers.document import Document
from h2gym.readers.formats import (
    entsoe,
    esios,
    ndbc,
    ninja,
    omie,
    openmeteo,
    ordinary,
    puertos,
    pvgis,
    pvsyst,
)
from h2gym.readers.layout import Layout
from h2gym.readers.options import Options

_PUBLISHERS = (ndbc, puertos, openmeteo, omie, esios, entsoe, pvgis, pvsyst, ninja)


def recognise(document: Document, options: Options) -> Layout:
    """The layout of the first format that claims the document, or of an ordinary table."""
    for publisher in _PUBLISHERS:
        found: Layout | None = publisher.layout(document, options)
        if found:
            found.units_required = True
            return found
    return ordinary.layout(document, options)
