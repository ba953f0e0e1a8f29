"""Draw the README's picture, docs/images/demo.png, from a finished run of the demo.

ambulab demo --out runs/demo && python scripts/make_demo_picture.py runs/demo
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

from studies import open_run
from studies.presentation.figures import GREY, new_figure, save_figure, styled
from studies.presentation.maps import draw_fleet, use_scale_bar, zone_map
from studies.report.evidence import Evidence
from studies.report.maps import late_scale, late_ticks

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "demo.png"


@styled
def before_and_after(evidence: Evidence) -> Figure:
    region, result, zones = evidence.run.region, evidence.result, evidence.breakdown.zones
    panels = [
        ("Baseline", result.baseline, evidence.baseline, zones["late_fraction_baseline"]),
        ("Recommended", result.fleet, evidence.fleet, zones["late_fraction"]),
    ]
    scale = late_scale(*(shares.to_numpy() for *_, shares in panels))
    figure, both = new_figure(1, 2, size=(10.0, 3.0))
    for axes, (name, late, fleet, shares) in zip(both, panels, strict=True):
        colours = zone_map(axes, region, 100 * shares.to_numpy(), norm=scale)
        draw_fleet(axes, region, fleet)
        use_scale_bar(axes, region)
        axes.set_title(f"{name}: {late.mean:.1%} of calls reached late", weight="bold", size=12)
    figure.colorbar(colours, ax=both, label="Late calls (%)", shrink=0.7, ticks=late_ticks(scale))
    vehicles = sum(evidence.fleet.values())
    caption = f"The same {vehicles} ambulances in a synthetic city. Blue: the number at a station."
    figure.supxlabel(caption, color=GREY, size=10)
    return figure


if __name__ == "__main__":
    save_figure(before_and_after(Evidence(open_run(sys.argv[1]))), PICTURE)
    print(f"{PICTURE}: {PICTURE.stat().st_size / 1000:.0f} KB")
