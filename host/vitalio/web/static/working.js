// What a signaller does when things fail or are worked on, and all that then stands.
import { el, setData, setText } from "/web/dom.js";

document.head.append(el("link", { rel: "stylesheet", href: "/web/working.css" }));

export const NOTHING_STANDS = {
  stopped_by: null, blocks: [], held: {}, moving: {}, overlaps: {}, releases: [],
  failed: [], waiting: {}, automatic: [], aspects: {}, crossings: {}, lines: {},
};
const THINGS = ["signal", "points", "section", "route"];
const MARKS = { red: "▬", yellow: "◆", green: "▲", dark: "○", unknown: "?", open: "║", closing: "◩", closed: "═", free: "·", asking: "…", out: "⇢", in: "⇠" };

export const isBlocked = (working, what, name) => working.blocks.some((each) => each.what === what && each.name === name);
const seconds = (ms) => Math.ceil(ms / 1000);

// Keeps an element for each entry while its key lasts, so that no redraw takes a button from under a finger.
function keyed(parent, make) {
  const made = new Map();
  return (entries) => {
    const keys = new Set(entries.map((each) => each.key));
    for (const [key, { element }] of made) if (!keys.has(key)) element.remove(), made.delete(key);
    for (const entry of entries) {
      if (!made.has(entry.key)) parent.append(made.set(entry.key, make(entry)).get(entry.key).element);
      made.get(entry.key).show(entry);
    }
  };
}

// An act is a command's body. Its button is named for the action and the position.
function key(body, { t, command }) {
  const name = [body.action, body.position].filter(Boolean).join("-");
  const words = body.action === "confirm" ? `act-confirm-${"route" in body ? "route" : "section"}` : `act-${name}`;
  // When a row goes the next takes its place, and must not get the second half of a double press.
  const onclick = ({ detail }) => (detail < 2 || body.action === "stop") && command(body);
  return el("button", { type: "button", "data-act": name, onclick }, t(words));
}

function stopBar(tools) {
  const [words, stop, resume] = [el("b", { role: "status" }), key({ action: "stop" }, tools), key({ action: "resume" }, tools)];
  // Resume is at the other end from stop, so that a second press cannot undo the first.
  const element = el("div", { class: "stop-bar" }, resume, words, stop);
  function show({ stopped_by: user }) {
    setData(element, "stopped", Boolean(user));
    resume.hidden = !user;
    setText(words, user ? tools.t("stopped", { user }) : "");
  }
  return { element, show };
}

// Every act keeps its place, so that a double press never lands on its opposite.
function actsOn(what, name, working) {
  const act = (action, isOffered = true, more = {}) => [{ action, [what]: name, ...more }, isOffered];
  const [blocked, held] = [isBlocked(working, what, name), Object.hasOwn(working.held, name)];
  const blocks = [act("block", !blocked), act("unblock", blocked)];
  const throws = (action) => ["normal", "reverse"].map((position) => act(action, !held, { position }));
  return {
    signal: blocks,
    points: [...throws("move"), ...throws("hold"), act("free", held), ...blocks],
    section: [...blocks, act("release")],
    route: [act("set"), act("cancel"), act("hand"), act("release")],
  }[what];
}

function chooser(things, tools) {
  const { t } = tools;
  const group = (what) => el("optgroup", { label: t(`thing-${what}`) }, things[what].map((name) => el("option", { value: `${what} ${name}` }, name)));
  const groups = THINGS.filter((what) => things[what].length).map(group);
  const select = el("select", { name: "thing", "aria-label": t("choose"), onchange: rebuild }, el("option", { value: "" }, t("choose")), groups);
  const [label, keys] = [el("b"), el("span", { class: "row" })];
  let [working, chosen] = [NOTHING_STANDS, null];
  const acts = () => (chosen ? actsOn(...chosen, working) : []);

  function rebuild() {
    chosen = select.value ? select.value.match(/^(\w+) (.*)$/s).slice(1) : null;
    setText(label, chosen ? t(`thing-${chosen[0]}`) : "");
    keys.replaceChildren(...acts().map(([body]) => key(body, tools)));
    show(working);
  }
  function show(now) {
    working = now;
    acts().forEach(([, isOffered], at) => (keys.children[at].disabled = !isOffered));
  }
  function choose(what, name) {
    select.value = `${what} ${name}`;
    rebuild();
  }
  return { element: el("div", { class: "row chooser" }, label, select, keys), show, choose };
}

// Each entry: what it is about, its words, the acts that end it, and its timer.
function* standing(working, t) {
  const entry = (kind, what, name, values, actions = [], leftMs = null) => ({
    key: `${kind} ${what} ${name}`, kind, what, name, leftMs,
    text: t(`is-${kind}`, { ...values, seconds: seconds(leftMs) }),
    acts: actions.map((action) => ({ action, [what]: name })),
  });
  for (const { what, name, state, user, in_ms: left } of working.releases) {
    if (state === "asked") yield entry("asked", what, name, { user }, ["withdraw", "confirm"], left);
    else yield entry(left ? "timing" : "due", what, name, { user }, ["withdraw"], left || null);
  }
  for (const name of working.unproved_hands ?? []) yield entry("unproved", "route", name, {}, ["cancel"]);
  for (const [name, reason] of Object.entries(working.hand_warnings ?? {})) yield entry("warned", "route", name, { reason });
  for (const name of working.failed) yield entry("failed", "section", name);
  for (const { what, name, user } of working.blocks) yield entry("blocked", what, name, { user }, ["unblock"]);
  for (const [name, { position, user }] of Object.entries(working.held)) {
    const row = entry(`held-${position}`, "points", name, { user }, ["free"]);
    yield working.unproved_holds?.includes(name) ? { ...row, text: t(`is-not-held-${position}`, { user }) } : row;
  }
  for (const [name, position] of Object.entries(working.moving)) yield entry(`moving-${position}`, "points", name);
  for (const [name, { sections, release_in_ms: left }] of Object.entries(working.overlaps)) {
    yield entry(left ? "overlap-timing" : "overlap", "route", name, { sections: sections.join(" ") }, [], left || null);
  }
  for (const name of working.automatic) yield entry("automatic", "route", name, {}, ["cancel"]);
}

function standingRow({ kind, what, name, acts, leftMs }, tools) {
  const [words, timer] = [el("span"), leftMs && el("progress", { max: leftMs })];
  const plate = [el("small", {}, tools.t(`thing-${what}`)), el("b", { class: "plate" }, name)];
  const element = el("li", { "data-standing": `${kind} ${name}`, "data-kind": kind }, plate, words, timer, acts.map((body) => key(body, tools)));
  function show(now) {
    setText(words, now.text);
    if (timer) timer.value = now.leftMs;
  }
  return { element, show };
}

// Aspects, level crossings and single lines, each by a mark and a word.
function repeater({ key, kind, name }, { t }) {
  const word = el("span");
  const element = el("li", { "data-repeater": key }, el("small", {}, t(`thing-${kind}`)), el("b", { class: "plate" }, name), word);
  function show({ state }) {
    setData(element, "shows", state);
    setText(word, `${MARKS[state]} ${t(`shows-${state}`)}`);
  }
  return { element, show };
}

// `things` has the names of each kind. Put `bar` above the diagram, and `element` below it.
export function workingDesk(things, tools) {
  const [bar, acts] = [stopBar(tools), chooser(things, tools)];
  const [list, repeaters] = [el("ul", { class: "standing" }), el("ul", { class: "repeaters" })];
  const showRows = keyed(list, (entry) => standingRow(entry, tools));
  const showRepeaters = keyed(repeaters, (entry) => repeater(entry, tools));
  function show(working) {
    bar.show(working);
    acts.show(working);
    showRows([...standing(working, tools.t)]);
    const kinds = Object.entries({ signal: working.aspects, crossing: working.crossings, line: working.lines });
    showRepeaters(kinds.flatMap(([kind, all]) => Object.entries(all).map(([name, state]) => ({ key: `${kind} ${name}`, kind, name, state }))));
  }
  return { bar: bar.element, element: el("div", {}, repeaters, acts.element, list), choose: acts.choose, show };
}
