"""Draws the manual's pictures of results: python docs/site/pictures.py"""

from pathlib import Path

import anyroute as ar

DOCS = Path(__file__).resolve().parent.parent


def draw(result: ar.Result, figure: str, name: str) -> None:
    ar.plot(result, figure).savefig(DOCS / name, dpi=80)


def backbone() -> ar.Design:
    tables = {path.stem: path for path in (DOCS / "tutorials" / "backbone").glob("*.csv")}
    return ar.Design(
        ar.read(tables["links"], demands=tables["traffic"], sites=tables["sites"]),
        "D-B-M-N-C-A-N-U",
        prices=tables["prices"],
        risk_groups=tables["ducts"],
        max_utilisation=0.8,
    )


def main() -> None:
    design = ar.solve(ar.Design("example"))
    draw(design, "network", "example.png")
    draw(design, "bound", "pictures/bound.png")
    draw(ar.solve(backbone()), "network", "pictures/backbone.png")
    for kind, preset, figure in [
        ("two-layer", "tiny", "lower_layer"),
        ("cfa", "small", "network"),
        ("rsa", "nsfnet-15", "spectrum"),
    ]:
        draw(ar.solve(ar.generate(kind, preset=preset, seed=1)), figure, f"pictures/{kind}.png")
    draw(ar.solve(ar.Survivable(ar.read("example"))), "paths", "pictures/survivable.png")


if __name__ == "__main__":
    main()
