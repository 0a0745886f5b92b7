"""Reads a price list from a table."""

from typing import Any, cast

from anyroute.instances.design.option_values import PRICE_HEADINGS, price_amounts, price_table
from anyroute.instances.formats.choices import Choices
from anyroute.instances.formats.columns import Columns
from anyroute.instances.formats.table import note_empty
from anyroute.instances.two_layer.prices import LAYERS, Layer, Price

# The capacity is traffic in one layer and wavelengths in the other, so it takes no unit.
LAYER_PRICES = Columns(
    {"layer": []} | PRICE_HEADINGS,
    amounts={"cost": "money", "cost_per_length": "money"},
    table="prices",
)


def read_prices(source: Any, choices: Choices | None = None) -> tuple[Price, ...]:
    table = price_table(source, LAYER_PRICES, ["layer", "capacity"], choices)
    prices = []
    for row in table.rows:
        with row.place:
            layer = cast(Layer, row.text("layer").lower())
            prices.append(Price(layer, *price_amounts(row, table), row.text("link", "") or None))
    for layer in LAYERS:
        rows = [
            r for r, p in zip(table.rows, prices, strict=True) if p.layer == layer and p.capacity
        ]
        note_empty(rows, "cost_per_length", table.notes)
    table.notes.warn()
    return tuple(prices)
