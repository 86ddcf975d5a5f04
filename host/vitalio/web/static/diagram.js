// A signaller's track diagram with entrance-exit buttons: press where a route begins, then its end.
import { el, setData, setText, svg } from "/web/dom.js";

const [ROW, MARGIN, TOP, GAP, BUTTON_INSET] = [100, 24, 72, 3, 22];
// Signals at one joint share a post, and their buttons stand in a row.
const [HEAD_STEP, BUTTON_STEP] = [27, 34];
// Below this scale the names cannot be read, so a long diagram scrolls instead.
const LEAST_SCALE = 0.7;

document.head.append(el("link", { rel: "stylesheet", href: "/web/diagram.css" }));

// For each button: how many at its place come before it, and how many signals after. Main signals are first.
function ranksOf({ buttons }) {
  const rows = new Map();
  for (const each of [...buttons].sort((a, b) => Boolean(a.is_subsidiary) - Boolean(b.is_subsidiary))) {
    const place = `${each.end} ${each.section}`;
    rows.set(place, [...(rows.get(place) ?? []), each]);
  }
  const rank = (row) => row.map(({ name }, at) => [name, { before: at, above: row.slice(at + 1).filter((each) => each.faces).length }]);
  return new Map([...rows.values()].flatMap(rank));
}

function placeSections({ sections, joints, buttons }, extra) {
  // Signals, and long names, need room beside them.
  const longest = Math.max(...sections.map(([name]) => name.length));
  const column = Math.max(buttons.some((each) => each.faces) ? 148 : 92, longest * 8 + 16) + extra * BUTTON_STEP;
  const places = new Map(
    sections.map(([name, from, to, row]) => {
      const [left, right] = [MARGIN + from * column, MARGIN + to * column];
      return [name, { name, left, right, x: (left + right) / 2, y: TOP + extra * HEAD_STEP + row * (ROW + extra * HEAD_STEP), ends: { "-1": [], 1: [] } }];
    }),
  );
  for (const [left, right] of joints) {
    places.get(left).ends[1].push(places.get(right));
    places.get(right).ends[-1].push(places.get(left));
  }
  return places;
}

const edge = (place, end) => (end > 0 ? place.right : place.left);

// One leg runs from a section's middle to each joint. The slope belongs to the side with points.
// A joint that cannot be drawn without crossing another track names the section that follows.
function legsOf(place, end, all) {
  const others = place.ends[end];
  const x = edge(place, end) - end * GAP;
  if (!others.length) return [{ end, d: `M${place.x} ${place.y}H${x}` }];
  const joint = edge(place, end);
  const isBetween = (each, other) => (each.y - place.y) * (each.y - other.y) < 0 && each.left <= joint && joint <= each.right;
  const isLadder = (each, other) => others.includes(each) || other.ends[-end].includes(each);
  const far = others.filter((other) => edge(other, -end) !== joint || all.some((each) => isBetween(each, other) && !isLadder(each, other)));
  return others.map((other) => {
    const rivals = other.ends[-end].length;
    const slopes = others.length > rivals || (others.length === rivals && end < 0);
    const isFar = far.includes(other);
    const stub = 32 * (far.indexOf(other) + (far.length < others.length ? 1 : 0));
    const y = isFar ? place.y + stub : slopes ? other.y : place.y;
    const d = `M${place.x} ${place.y}L${x - end * (isFar ? 36 : 10)} ${y}H${x}`;
    return { end, other: other.name, d, sequel: isFar && { x, y } };
  });
}

function drawSection(place, all) {
  const legs = [-1, 1].flatMap((end) => legsOf(place, end, all));
  for (const leg of legs) leg.lamp = svg("path", { class: "strip", d: leg.d });
  const label = svg("text", { class: "describer", x: place.x, y: place.y - 34 });
  const sign = svg("text", { x: place.x, y: place.y + 5 });
  const collar = svg("g", { class: "collar" }, svg("rect", { x: place.x - 11, y: place.y - 11, width: 22, height: 22, rx: 3 }), sign);
  const sequel = ({ sequel: at, other, end }) =>
    svg("text", { class: "sequel", x: at.x, y: at.y + 18, "text-anchor": end > 0 ? "end" : "start" }, end > 0 ? `${other} ›` : `‹ ${other}`);
  const group = svg(
    "g",
    { class: "section", "data-section": place.name },
    legs.map((leg) => svg("path", { class: "rail", d: leg.d })),
    legs.map((leg) => svg("path", { class: "unlit", d: leg.d })),
    legs.map((leg) => leg.lamp),
    legs.filter((leg) => leg.sequel).map(sequel),
    svg("text", { class: "name", x: place.x, y: place.y - 14 }, place.name),
    label,
    collar,
  );
  function show({ state, path = [], text = "", mark = "" }) {
    setData(collar, "on", Boolean(mark));
    setText(sign, mark);
    setData(group, "track", state);
    setText(label, text);
    for (const leg of legs) {
      const isOnlyWay = !legs.some((each) => each.end === leg.end && path.includes(each.other));
      setData(leg.lamp, "on", path.includes(leg.other) || isOnlyWay);
    }
  }
  return { group, show };
}

// A signal stands on the driver's left. At danger it shows a bar, at caution a slant, and when
// clear an arrow. A shunt or calling-on signal is square.
function drawSignal({ name, faces, is_subsidiary }, x, y, height) {
  const [side, head] = [y - faces * (36 + height * HEAD_STEP), x + faces * 22];
  return svg(
    "g",
    { class: "signal", "data-signal": name },
    svg("path", { class: "post", d: `M${x} ${y - faces * 14}V${side}H${head}` }),
    svg("rect", { class: "lamp", x: head - 11, y: side - 11, width: 22, height: 22, rx: is_subsidiary ? 3 : 11 }),
    svg("path", { class: "caution", d: `M${head - 5} ${side + 5}l10 -10` }),
    svg("path", { class: "danger", d: `M${head - 6} ${side}h12` }),
    svg("path", { class: "proceed", d: `M${head - faces * 3} ${side - 6}l${faces * 6} 6l${-faces * 6} 6` }),
    svg("text", { class: "doubt", x: head, y: side + 5 }, "!"),
    svg("text", { class: "plate-name", x: x - faces * 7, y: side + 5, "text-anchor": faces > 0 ? "end" : "start" }, name),
    svg("text", { class: "sign", x: head + faces * 21, y: side + 6 }),
  );
}

// `drawing` has sections, joints, buttons and routes. `onRoute(name)` hears each route chosen.
export function trackDiagram(drawing, onRoute, onEntrance) {
  const ranks = ranksOf(drawing);
  const extra = Math.max(0, ...[...ranks.values()].map((each) => each.before));
  const places = placeSections(drawing, extra);
  const all = [...places.values()];
  const sections = new Map(all.map((place) => [place.name, drawSection(place, all)]));
  const [signals, buttons] = [new Map(), new Map()];
  let entrance = null;

  function press(name) {
    const route = drawing.routes.find(([, from, to]) => from === entrance && to === name);
    const begins = drawing.routes.some(([, from]) => from === name);
    entrance = !route && begins && name !== entrance ? name : null;
    const exits = drawing.routes.filter(([, from]) => from === entrance).map(([, , to]) => to);
    for (const [each, button] of buttons) {
      button.setAttribute("aria-pressed", each === entrance);
      setData(button, "exit", exits.includes(each));
    }
    onEntrance(entrance);
    if (route) onRoute(route[0]);
  }

  for (const each of drawing.buttons) {
    const { name, section, end, faces } = each;
    const place = places.get(section);
    const post = end ? edge(place, end) - end * BUTTON_INSET : place.x;
    const x = post - (end || 1) * ranks.get(name).before * BUTTON_STEP;
    if (faces) signals.set(name, drawSignal(each, post, place.y, ranks.get(name).above));
    const onkeydown = (event) => ["Enter", " "].includes(event.key) && (event.preventDefault(), event.repeat || press(name));
    const button = svg(
      "g",
      { class: "push", role: "button", tabindex: 0, "aria-label": name, "data-button": name, onclick: () => press(name), onkeydown },
      svg("title", {}, name),
      svg("circle", { class: "reach", cx: x, cy: place.y, r: extra ? BUTTON_STEP / 2 : 22 }),
      svg("rect", { class: "cap", x: x - 11, y: place.y - 11, width: 22, height: 22, rx: each.is_subsidiary ? 3 : 11 }),
    );
    buttons.set(name, button);
  }

  const width = Math.max(...all.map((place) => place.right)) + MARGIN;
  const lowest = Math.max(...all.map((place) => place.y));
  const overhang = ({ name, section, faces }) => (faces < 0 ? places.get(section).y + ranks.get(name).above * HEAD_STEP - lowest : 0);
  const height = lowest + TOP + Math.max(0, ...drawing.buttons.map(overhang));
  const beneath = svg("g");
  const picture = svg(
    "svg",
    { class: "diagram", viewBox: `0 0 ${width} ${height}` },
    beneath,
    [...sections.values()].map((each) => each.group),
    [...signals.values()],
    [...buttons.values()],
  );
  Object.assign(picture.style, { minWidth: `${width * LEAST_SCALE}px`, maxWidth: `${width * 1.5}px` });

  // `trackOf(section)` gives { state, path, text, mark }, `aspectOf(signal)` a word, and `markOf(signal)` a sign.
  function show(trackOf, aspectOf, markOf = () => "") {
    for (const [name, section] of sections) section.show(trackOf(name));
    for (const [name, signal] of signals) {
      setData(signal, "aspect", aspectOf(name));
      setText(signal.lastChild, markOf(name));
    }
  }
  return { element: el("div", { class: "scroll" }, picture), places, beneath, show };
}

// Each set of points has a lamp for either position, and one for its lock.
export function pointsLamps(names, t) {
  const rows = names.map((name) => {
    const lamps = ["normal", "reverse", "undetected", "locked"].map((word) => el("span", { class: `pip ${word}` }, t(word)));
    return { lamps, element: el("li", { "data-points": name }, el("b", { class: "plate" }, name), lamps) };
  });
  function show(points, isLocked) {
    points.forEach(([name, lie], at) => {
      const lit = [lie === "normal", lie === "reverse", !lie, isLocked(name)];
      rows[at].lamps.forEach((lamp, place) => setData(lamp, "on", lit[place]));
      setData(rows[at].element, "lie", lie ?? "undetected");
    });
  }
  return { element: el("ul", { class: "points" }, rows.map((row) => row.element)), show };
}

// The diagram, the points, a route by name, and the locked routes: what both views have.
export function signallersDesk(parent, state, { t, command }) {
  const set = (route) => command({ action: "set", route });
  const [notice, hint] = [el("p", { class: "lock-notice", role: "status" }), el("span", { class: "faint" })];
  const prompt = (from) => setText(hint, t(!state.drawing ? "no-diagram" : from ? "press-exit" : "press-entrance", { from }));
  const diagram = state.drawing && trackDiagram(state.drawing, set, prompt);
  const points = pointsLamps(state.points.map(([name]) => name), t);
  const id = `routes-${document.querySelectorAll("datalist").length}`;
  const typed = el("input", { name: "route", list: id, required: true, size: 12, autocomplete: "off", "aria-label": t("route"), placeholder: t("route") });
  const onsubmit = (event) => (event.preventDefault(), set(typed.value.trim()));
  const names = el("datalist", { id }, (state.drawing?.routes ?? []).map(([value]) => el("option", { value })));
  const form = el("form", { class: "row by-name", onsubmit }, hint, typed, names, el("button", {}, t("set")));
  const [list, last] = [el("ul", { class: "locks" }), el("p", { class: "faint outcome" })];
  const rows = new Map();
  prompt(null);
  parent.append(notice, ...(diagram ? [diagram.element] : []), points.element, form, list, last);

  function rowOf(route) {
    const words = el("span");
    const cancel = el("button", { type: "button", onclick: () => command({ action: "cancel", route }) }, t("cancel"));
    const element = el("li", { "data-route": route }, el("b", { class: "plate" }, route), words, cancel);
    list.append(element);
    return rows.set(route, { element, words, cancel }).get(route);
  }

  function show(now, { warning, describe, mayCancel, alsoLocked = [] }) {
    const locks = Object.entries(now.routes);
    notice.hidden = !warning;
    setText(notice, warning ?? "");
    points.show(now.points, (name) => alsoLocked.includes(name) || locks.some(([, lock]) => Object.hasOwn(lock.points, name)));
    for (const [route, row] of rows) if (!Object.hasOwn(now.routes, route)) row.element.remove(), rows.delete(route);
    for (const [route, lock] of locks) {
      const row = rows.get(route) ?? rowOf(route);
      setData(row.element, "phase", lock.phase);
      setText(row.words, describe(lock, route));
      row.cancel.disabled = !mayCancel(lock);
    }
    setText(last, now.last ? `${now.last.name}: ${t(`outcome-${now.last.state}`)} (${now.last.reason})` : "");
  }
  return { diagram, show };
}

export const deskStrings = {
  en: {
    route: "Route",
    set: "Set",
    cancel: "Cancel",
    normal: "N",
    reverse: "R",
    undetected: "Not detected",
    locked: "Locked",
    "press-entrance": "Press a route's entrance, then its exit.",
    "press-exit": "From {from}: press an exit.",
    "no-diagram": "This layout is too large to draw.",
    "no-verifier": "The verifier is out of sight, so nothing is proved.",
    "outcome-set": "set",
    "outcome-refused": "refused",
    "outcome-released": "released",
    "outcome-waiting": "waiting",
  },
  ja: {
    route: "進路",
    set: "設定",
    cancel: "取消",
    normal: "定位",
    reverse: "反位",
    undetected: "不転換",
    locked: "鎖錠",
    "press-entrance": "発点、着点の順にボタンを押してください。",
    "press-exit": "発点は {from} です。着点を押してください。",
    "no-diagram": "配線が大きすぎるため、図は表示できません。",
    "no-verifier": "照査装置と通信できないため、何も確認できません。",
    "outcome-set": "設定",
    "outcome-refused": "拒否",
    "outcome-released": "解錠",
    "outcome-waiting": "待機",
  },
};
