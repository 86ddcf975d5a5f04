"""For whoever lays the tags: what to write on each, and what will not work as described."""

from dataclasses import dataclass

from vitalio.apps.tags.codec import AGREEING_READS, PAGE_BYTES, PAGES
from vitalio.apps.tags.line import Line, Reading, mm
from vitalio.apps.tags.odometer import SPEED_WINDOW_MS

_MEASURED_FIELD_MM = 513


@dataclass(frozen=True)
class ListedTag:
    block: str
    towards: str  # The tag lies inside `block`, at its boundary with this one.
    uid: str
    block_id: int
    distance_mm: int
    type: str
    pages: tuple[str, ...]  # In hex, from page 0.


def list_tags(line: Line) -> list[ListedTag]:
    listed = []
    for name, block in line.blocks.items():
        for towards, uid in block.tags.items():
            tag = line.tag(name, towards)
            pages = tuple(tag.memory().hex(" ", PAGE_BYTES).upper().split())
            kind = tag.type.name.lower()
            listed.append(ListedTag(name, towards, uid, tag.block, tag.distance_mm, kind, pages))
    return listed


def readable_speed_kmh(reading: Reading) -> float:
    """The most at which a tag stays in the field long enough for two reads of both pages."""
    field_share = reading.field_mm / _MEASURED_FIELD_MM
    return reading.page_speed_kmh * field_share / (PAGES * AGREEING_READS)


def check_line(line: Line) -> list[str]:
    """Return warnings. Each is about a train that would be stopped or refused."""
    warnings = []
    limit_kmh = readable_speed_kmh(line.reading)
    for name, block in line.blocks.items():
        if block.speed_kmh > limit_kmh:
            warnings.append(
                f"Block {name}: at {block.speed_kmh} km/h its tags cannot be read twice in a field "
                f"of {line.reading.field_mm} mm. Lower speed_kmh to {int(limit_kmh)}."
            )
    for end in dict.fromkeys(path[-1] for path in line.routes.values()):
        warnings += [
            f"Block {end}: train {train} does not fit, so its routes to there will be refused. "
            "Lengthen the block, or give the train's own acceleration_m_s2, overhang_m and slide_m."
            for train in line.trains
            if not line.fits(train, end)
        ]
    slowest, block = min(line.blocks.items(), key=lambda each: each[1].speed_kmh)
    warnings += [
        f"Train {name}: it can pass the {block.speed_kmh} km/h of {slowest} before its brake "
        "bites, so its routes there are refused. Check its acceleration_m_s2 and reaction_ms."
        for name, train in line.trains.items()
        if not train.keeps_to(block.speed_kmh)
    ]
    warnings += [
        f"Train {name}: a count as old as odometer_age_ms can hide half of the {block.speed_kmh} "
        f"km/h of {slowest}, so it may be stopped there. Lower that, or its acceleration_m_s2."
        for name, train in line.trains.items()
        if train.gain_m_s2 * (train.odometer_age_ms or 0) / 1000 >= block.speed_kmh / 3.6 / 2
    ]
    warnings += [
        f"Train {name}: one pulse can hide half of the {block.speed_kmh} km/h of {slowest}, so it "
        "may be stopped there. Fit an odometer with a smaller mm_per_pulse."
        for name, train in line.trains.items()
        if train.mm_per_pulse / SPEED_WINDOW_MS >= block.speed_kmh / 3.6 / 2
    ]
    offset_mm = mm(line.reading.tag_offset_m)
    roads = {crossing.road for crossing in line.crossings.values()}
    for name, path in line.routes.items():
        # Until it reads a tag, a train must assume that it started right at the first one.
        stop = next((number for number, block in enumerate(path) if block in roads), len(path))
        run_mm = sum(mm(line.blocks[block].length_m) for block in path[1:stop])
        if stop > 1 and any(
            line.distance_mm(path[0]) + offset_mm - mm(figures.max_length_m) - figures.overhang_mm
            > line.sure_run_mm(train, path, run_mm)
            for train, figures in line.trains.items()
        ):
            warnings.append(
                f"Route {name}: a train that starts at the far end of {path[0]} may be stopped "
                f"before the first tag. Divide {path[0]}, or lengthen the route."
            )
    return warnings
