"""The `[line]` table, and the check that every work site gets its warning in time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from vitalio.application import FilePath, require_client
from vitalio.apps import reaction
from vitalio.site.problems import Place, Problem, suggestion
from vitalio.site.rules import matching
from vitalio.site.schema import Name, Section
from vitalio.site.site import Site
from vitalio.web.address import Address, Listen

CLIENT = "line"
DEFAULT_ADDRESS = Address("127.0.0.1", 8500)
MAX_SECTIONS = 200
KMH = 1 / 3.6

Positive = Annotated[float, Field(gt=0, le=100_000)]


class Track(Section):
    speed_kmh: float = Field(ge=1, le=400)
    # Trains run only from the first section to the last.
    one_way: bool = False
    # The weakest braking of any train on it, with its wheels sliding.
    braking_ms2: float = Field(0.7, ge=0.05, le=5)
    # From a signal's dropping until the brakes bite. Meanwhile the train may still gain speed.
    brake_delay_s: float = Field(3, ge=0, le=60)
    acceleration_ms2: float = Field(0.5, ge=0, le=5)
    # Each track circuit's input and its length in metres, in order along the track.
    sections: dict[Name, Positive] = Field(min_length=1)

    @property
    def states_its_delay(self) -> bool:
        return not self.model_fields_set.isdisjoint({"brake_delay_s", "acceleration_ms2"})

    @property
    def braking_m(self) -> float:
        """From the line speed, with brakes that bite at once."""
        return (self.speed_kmh * KMH) ** 2 / (2 * self.braking_ms2)

    @property
    def stopping_m(self) -> float:
        """From the line speed, counted from where the driver is shown danger."""
        speed = self.speed_kmh * KMH
        fastest = speed + self.acceleration_ms2 * self.brake_delay_s
        return (speed + fastest) / 2 * self.brake_delay_s + fastest**2 / (2 * self.braking_ms2)


class Work(Section):
    at: list[Name] = Field(min_length=1)
    approach: list[Name]
    warning_s: float = Field(gt=0, le=600)
    confirm_s: float = Field(gt=0, le=600)
    # How long the track must read clear before the warning ends.
    hold_s: float = Field(3, ge=0, le=600)
    siren: Name | None = None
    protect: Name | None = None
    # How far before the site the protecting signal stands. Without it, wherever is best.
    signal_m: Positive | None = None

    @property
    def watched(self) -> list[str]:
        return [*self.approach, *self.at]


class Simulator(Section):
    client: Name = "train"
    train_length_m: Positive = 40
    # For a physical bench: the output that feeds each section's track relay.
    feeds: dict[Name, Name] = Field({}, max_length=MAX_SECTIONS)


class Settings(Section):
    listen: Listen | None = None
    url: str | None = Field(None, pattern=r"^https://[A-Za-z0-9.:\[\]-]{1,200}/?$")
    certificate: FilePath | None = None
    key: FilePath | None = None
    phone_timeout_ms: int = Field(2000, ge=1000, le=30_000)
    trains: list[Name] = Field([], max_length=20)
    controllers: list[Name] = Field([], max_length=20)
    tracks: dict[Name, Track] = Field(min_length=1, max_length=20)
    works: dict[Name, Work] = Field({}, max_length=20)
    simulator: Simulator = Simulator()

    @property
    def sections(self) -> list[str]:
        return [name for track in self.tracks.values() for name in track.sections]


@dataclass(frozen=True)
class Approach:
    """One way in which a train can come at a work site."""

    track: str
    # The section of the work site that it meets first.
    reaches: str
    is_backwards: bool
    length_m: float


def settings_of(site: Site) -> Settings:
    return site.settings("line", Settings)


def approaches(settings: Settings, work: Work) -> Iterator[Approach]:
    """Only an unbroken run of watched sections counts: in a gap, the warning would end."""
    for name, track in settings.tracks.items():
        for is_backwards in (False,) if track.one_way else (False, True):
            length_m = 0.0
            for section in reversed(track.sections) if is_backwards else track.sections:
                if section in work.at:
                    yield Approach(name, section, is_backwards, length_m)
                is_watched = section in work.watched
                length_m = length_m + track.sections[section] if is_watched else 0


def phone_reaction_ms(site: Site, settings: Settings, work: Work) -> int:
    return reaction.reading_ms(site, work.watched) + settings.phone_timeout_ms + reaction.PAGE_MS


def output_reaction_ms(site: Site, work: Work, output: str) -> int:
    return reaction.reading_ms(site, work.watched) + reaction.dropping_ms(site, output)


def worst_reaction_ms(site: Site, settings: Settings, work: Work) -> int:
    """From a train's entering the approach, until every phone and the siren sound."""
    siren_ms = output_reaction_ms(site, work, work.siren) if work.siren else 0
    return max(phone_reaction_ms(site, settings, work), siren_ms)


def check(site: Site) -> list[Problem]:
    settings = settings_of(site)
    for client in (CLIENT, *settings.trains, *settings.controllers):
        require_client(site, "line", client)
    found = [*_track_problems(site, settings), *_work_problems(site, settings)]
    if settings.key and not settings.certificate:
        found.append(Problem(("line", "key"), "needs a `certificate` beside it."))
    if found := found or list(_short_warnings(site, settings)):
        raise site.refusal(found)
    overruns = list(_overruns(site, settings))
    if found := [problem for problem, is_proved in overruns if is_proved]:
        raise site.refusal(found)
    return [*(problem for problem, _ in overruns), *_cautions(site, settings)]


def _track_problems(site: Site, settings: Settings) -> Iterator[Problem]:
    rights, inputs = site.file.clients[CLIENT], site.file.inputs
    readable = matching([*rights.read, *rights.acknowledge], inputs)
    owners: dict[str, str] = {}
    for name, track in settings.tracks.items():
        for section in track.sections:
            place = ("line", "tracks", name, "sections", section)
            if section not in inputs:
                yield Problem(place, f"is not an input. {suggestion(section, inputs)}")
            elif section not in readable:
                yield Problem(place, f"is out of sight. Add it to `read` of [clients.{CLIENT}].")
            elif owners.setdefault(section, name) != name:
                yield Problem(place, f"is already a section of {owners[section]!r}. Remove one.")
    if len(settings.sections) > MAX_SECTIONS:
        yield Problem(("line", "tracks"), f"has more than the limit of {MAX_SECTIONS} sections.")


def _work_problems(site: Site, settings: Settings) -> Iterator[Problem]:
    outputs, sections = site.file.outputs, settings.sections
    may_demand = matching(site.file.clients[CLIENT].demand, outputs)
    # An output stays picked while anything demands it, so none can serve two purposes.
    uses = dict.fromkeys(settings.simulator.feeds.values(), "a feed of the simulator")
    for name, work in settings.works.items():
        place: Place = ("line", "works", name)
        for key, names in (("at", work.at), ("approach", work.approach)):
            for section in (each for each in names if each not in sections):
                text = f"{section!r} is not a section of any track. {suggestion(section, sections)}"
                yield Problem((*place, key), text)
        if work.confirm_s >= work.warning_s:
            text = "leaves no time to stop a train. Make it shorter than `warning_s`."
            yield Problem((*place, "confirm_s"), text)
        if work.signal_m and not work.protect:
            yield Problem((*place, "signal_m"), "needs a `protect` output beside it.")
        for key, output in (("siren", work.siren), ("protect", work.protect)):
            if output is None:
                continue
            if output not in outputs:
                text = f"there is no output {output!r}. {suggestion(output, outputs)}"
            elif output not in may_demand:
                text = f"may not be demanded. Add {output!r} to `demand` of [clients.{CLIENT}]."
            elif output in uses:
                text = f"{output!r} is already {uses[output]}. Give each an output of its own."
            else:
                uses[output] = f"`{key}` of {name!r}"
                continue
            yield Problem((*place, key), text)


def _short_warnings(site: Site, settings: Settings) -> Iterator[Problem]:
    for name, work in settings.works.items():
        reaction_s = worst_reaction_ms(site, settings, work) / 1000
        for approach in _shortest_approaches(settings, work):
            speed_kmh = settings.tracks[approach.track].speed_kmh
            given_s = approach.length_m / (speed_kmh * KMH) - reaction_s
            if given_s < work.warning_s:
                needed_m = math.ceil((work.warning_s + reaction_s) * speed_kmh * KMH)
                text = (
                    f"{_describe(approach)} gives {math.floor(max(0, given_s) * 10) / 10} s of "
                    f"warning, and {work.warning_s:g} s are required. At {speed_kmh:g} km/h, with "
                    f"a worst reaction time of {reaction_s:g} s, it needs {needed_m} m of "
                    f"approach and has {approach.length_m:g} m. Add sections, or lower the speed."
                )
                yield Problem(("line", "works", name, "approach"), text)


def _shortest_approaches(settings: Settings, work: Work) -> list[Approach]:
    """One for each track and direction."""
    longest_first = sorted(approaches(settings, work), key=lambda each: -each.length_m)
    return list({(each.track, each.is_backwards): each for each in longest_first}.values())


def _describe(approach: Approach) -> str:
    side = "after" if approach.is_backwards else "before"
    return f"a train that comes from {side} {approach.reaches} on track {approach.track!r}"


def _cautions(site: Site, settings: Settings) -> Iterator[Problem]:
    for name, work in settings.works.items():
        place = ("line", "works", name)
        yield from _open_ends(settings, work, place)
        yield from _hasty_confirmations(site, settings, work, place)
        if not work.protect and settings.trains:
            yield from _late_orders(site, settings, work, place)
        elif not work.protect:
            text = "has no `protect` output, so a failed evacuation stops no train."
            yield Problem(place, text)
        for output in filter(None, (work.siren, work.protect)):
            for client, rights in site.file.clients.items():
                if client != CLIENT and matching(rights.demand, [output]):
                    text = f"client {client!r} may demand {output}, which overrides the warning."
                    yield Problem(place, f"{text} Take that right away.")


def _hasty_confirmations(
    site: Site, settings: Settings, work: Work, place: Place
) -> Iterator[Problem]:
    """Too short a time stops trains needlessly but endangers nobody, so it refuses no file."""
    least_ms = worst_reaction_ms(site, settings, work) - reaction.reading_ms(site, work.watched)
    if round(work.confirm_s * 1000) < least_ms:
        text = (
            f"a warning may take {least_ms / 1000:g} s to sound, so an evacuation may fail "
            "before anyone can confirm. Allow that long, and the time to get clear."
        )
        yield Problem((*place, "confirm_s"), text)


def _open_ends(settings: Settings, work: Work, place: Place) -> Iterator[Problem]:
    for name, track in settings.tracks.items():
        if (last := list(track.sections)[-1]) in work.at:
            text = (
                f"track {name!r} ends with {last}, so a train that loses its shunt there is taken "
                "to have left after 10 s. Add a section beyond it."
            )
            yield Problem(place, text)


def _late_orders(site: Site, settings: Settings, work: Work, place: Place) -> Iterator[Problem]:
    """With no signal, only the word to `trains` stops them."""
    told_s = (
        work.confirm_s + (reaction.reading_ms(site, work.watched) + site.timing.timeout_ms) / 1000
    )
    for approach in _shortest_approaches(settings, work):
        track = settings.tracks[approach.track]
        needed_m = math.ceil(track.stopping_m + track.speed_kmh * KMH * told_s)
        if needed_m > approach.length_m:
            text = (
                f"after a failed evacuation, {_describe(approach)} may be told too late to stop. "
                f"That takes {needed_m} m of approach, and there are {approach.length_m:g} m."
            )
            yield Problem(place, text)


def _overruns(site: Site, settings: Settings) -> Iterator[tuple[Problem, bool]]:
    """The signal must drop before the train passes it, and stand far enough out to stop it.

    Each comes with whether the file proves it. A delay that was only assumed refuses no file.
    """
    for name, work in settings.works.items():
        if not work.protect:
            continue
        drop_s = work.confirm_s + output_reaction_ms(site, work, work.protect) / 1000
        for approach in _shortest_approaches(settings, work):
            track = settings.tracks[approach.track]
            stopping_m = math.ceil(track.stopping_m)
            signal_m = work.signal_m or stopping_m
            needed_m = math.ceil(signal_m + track.speed_kmh * KMH * drop_s)
            stopping = (
                f"At {track.speed_kmh:g} km/h, with {track.brake_delay_s:g} s until the brakes "
                f"bite, it needs {stopping_m} m to stop"
            )
            if signal_m < stopping_m:
                text = (
                    f"the signal stands too near for {_describe(approach)}. {stopping}, and has "
                    f"{signal_m:g} m. Move the signal out, or lower the speed."
                )
                yield Problem(("line", "works", name, "signal_m"), text), True
            elif needed_m > approach.length_m:
                text = (
                    f"after a failed evacuation, {_describe(approach)} may not stop short of it. "
                    f"{stopping}. The signal, {signal_m:g} m before the site, takes up to "
                    f"{drop_s:g} s to drop, so it needs {needed_m} m of approach and has "
                    f"{approach.length_m:g} m. Add sections, shorten `confirm_s`, or lower the "
                    "speed."
                )
                least_m = track.braking_m + track.speed_kmh * KMH * drop_s
                is_stated = track.states_its_delay or work.signal_m is not None
                is_proved = is_stated or least_m > approach.length_m
                if not is_proved:
                    text += " That delay is assumed: give the track its own `brake_delay_s`."
                yield Problem(("line", "works", name, "protect"), text), is_proved
