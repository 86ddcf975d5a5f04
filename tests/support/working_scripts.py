"""For each rule of the working trial, a scene that is unsafe without it. See `working_scenes`."""

from support.hostile_railways import LAYOUTS

# What a script names in braces, on each of the layouts.
_CAST = {
    "in": ("w-main", "R2"),  # A route over the road, with an overlap.
    "call": ("call-main", "call-R2"),  # The same way, at sight.
    "home": ("home-w", "signal8"),
    "points": ("P1", "point1"),
    "first": ("wp", "seg5"),
    "next": ("main", "seg6"),
    "last": ("main", "seg7"),
    "exit": ("main-e", "signal4"),
    "overlap": ("ep", "seg8"),
    "beyond": ("P2", "point2"),  # The points in that overlap.
    "on": ("main-east", "R37"),  # A route from that exit.
    "out": ("main-east", "R10"),  # A route on to the single line.
    "starter": ("main-e", "signal9"),
    "line": ("east", "seg27"),
    "far": ("east", "seg29"),  # The line's other end.
}
_UNDER_WAY = "train {home}; set {in}; reach {first}; halt"
_WORD = "fail track {first}; release section {first}"

# One script for both layouts, or one for each layout on which the rule has anything to do.
_SCRIPTS = {
    "an overlap is clear": "train {exit}; set {on}; reach {overlap}; halt; insist 6 set {in}",
    "an overlap is locked": {"loop": "set w-main; set loop-east", "swtbahn": "set R2; set R36"},
    "an overlap outlasts its route": (
        "train {home}; creep; set {in}; reach {last}; insist 8 throw {beyond}"
    ),
    "an overlap is kept ahead of an overrun": {
        "loop": "train goods; slide; set goods-in; reach g3; insist 8 throw P3",
    },
    "flank signals": {
        "loop": "set w-loop; set goods-in",
        "swtbahn": "train signal8; set R3; reach seg10; halt; insist 6 set R41",
    },
    "flank points": {"swtbahn": "set R46; wait 4; throw point4"},
    "occupied track only at sight": "train {exit}; set {in}",
    "approach control": "set {call}",
    "a call-on waits for the train ahead": {
        "loop": (
            "train home-w 5000; creep; set w-main; reach main; train call-w; insist 5 set call-main"
        ),
        "swtbahn": (
            "train signal2; train signal8 5000; creep; set R2; reach seg6; throw point1;"
            "reach seg7; insist 5 set call-R19"
        ),
    },
    "no reading through": "train {exit}; halt; train {home}; halt; set {call}; set {on}",
    "a green follows": "wait 1",
    "a stuck green puts back": (
        "set {on}; set {in}; wait 2; fail relay-weld {home}-green; cancel {on}; wait 5"
    ),
    "a stuck green counts as lit": {
        "loop": "fail relay-weld home-w-green; set e-main; wait 2",
        "swtbahn": "fail relay-weld signal8-green; set R41; wait 2",
    },
    # On the SWTbahn, some route from the signal ahead always conflicts, which bars it as well.
    "no signal towards a stuck green": {
        "loop": "fail relay-weld yard-green; set goods-in; wait 2",
    },
    "lamp proving": "fail lamp {exit}; set {in}",
    "the line must be given": "lay {out}; ask far-out; set {out}",
    "a stuck given is no answer": (
        "train {starter}; halt; set {out}; cancel {out}; fail stuck L-given; wait 32;"
        "insist 24 far block section {line}; wait 4; set {out}; go"
    ),
    "a line in use is not given": (
        "train {starter}; insist 24 far block section {line}; wait 4; set {out}"
    ),
    "nor one with a lost train": (
        "train far-start; set far-out; reach {line}; wait 4; vanish; insist 30 set far-out"
    ),
    "a line in use is not blocked": (
        "train far-start 5000; set far-out; wait 4; block section {line}"
    ),
    "nor one with its own lost train": (
        "train {starter}; set {out}; reach {far}; halt; wait 4; vanish;"
        "insist 24 block section {far}"
    ),
    "automatic working ends": {"loop": "set goods-away; cancel goods-away; wait 12"},
    "a crossing is proved closed": "fail barriers X; set {in}",
    "a crossing stays closed": _UNDER_WAY,
    "a stop lasts": "stop; set {in}",
    "blocks bar routes": "block signal {home}; set {in}",
    "blocks and holds bar motors": "block points {points}; wait 4; throw {points}",
    "no block under a route": f"{_UNDER_WAY}; block section {{last}}",
    "no block round a moving train": (
        "train {home}; set {in}; reach {last}; halt; insist 6 block section {last}"
    ),
    "no route out of a blocked berth": (
        "train {exit}; halt; standing {last}; block section {last}; set {on}"
    ),
    "a restart keeps blocks": "block signal {home}; restart; insist 20 set {in}",
    "a restart keeps hand signals": "hand route {in}; wait 14; restart; insist 20 throw {points}",
    "a restart keeps the route beyond a green": {
        "loop": (
            "express goods; set goods-on; set goods-in; commit; restart; insist 18 block section g5"
        ),
    },
    "a restart keeps points in an overlap": {
        "loop": (
            "train goods; set goods-in; reach g1; halt; restart; fail link goods;insist 20 throw P3"
        ),
    },
    "single moves": f"{_UNDER_WAY}; restart; insist 8 throw {{beyond}}",
    "a route's release has a timer": (
        f"{_UNDER_WAY}; wait 16; release route {{in}}; insist 6 throw {{beyond}}"
    ),
    "a section's release has a timer": f"{_WORD}; insist 6 hand route {{in}}",
    "a release ends if a train moves": (
        "train {home} 4000; set {in}; reach {first}; halt; wait 16; release route {in};"
        "go; enter {next}; halt; insist 16 throw {beyond}"
    ),
    "a word is for one move": (
        f"{_WORD}; wait 13; hand route {{in}}; wait 8; cancel {{in}}; wait 2; hand route {{in}}"
    ),
    "a stuck button asks once": {
        "loop": "press button0 w-main; wait 14; cancel w-main",
        "swtbahn": "press button0 R0; wait 14; cancel R0",
    },
}


def script(rule, layout):
    """None if the rule has nothing to do on this layout."""
    found = _SCRIPTS[rule]
    if isinstance(found, dict):
        return found.get(layout)
    return found.format_map({part: names[LAYOUTS.index(layout)] for part, names in _CAST.items()})
