// Ties the page together. Everything that shows a state is drawn by show(state), and null is unknown.
import { setData, setText } from "/web/dom.js";
import { switchLanguage } from "/web/language.js";
import { LiveLink } from "/web/live.js";
import { benchControls } from "/bench.js";
import { DeadMan } from "/deadman.js";
import * as instruments from "/instruments.js";
import { Login } from "/login.js";
import { tile } from "/tiles.js";
import { view } from "/views.js";
import { learnEnglish, t } from "/words.js";

const NOTICE_MS = 6000;
const SIDE_BY_SIDE_ITEMS = 3;
const $ = (selector) => document.querySelector(selector);

let layout = { site: "", items: [], boards: [], views: [] };
let run = "";
let state = null;
let events = [];
let parts = [];
let addToTimeline;
let isTurnedAway = false;
let beats = 0;
let noticeTimer;
let commands = 0;
let outgoing = null;
const unanswered = new Map();

const login = new Login(() => link.askNow());
const deadMan = new DeadMan({ mayPress: mayControl, changed: () => link.askNow() });
const link = new LiveLink({
  ask: () => ({ token: login.token, run, after: events.at(-1)?.place ?? 0, hold: deadMan.hold, command: outgoing }),
  onState: take,
  onRefusal() {
    if (!isTurnedAway) login.open("login-banner");
    isTurnedAway = true;
    take(null);
  },
});

function notify(text) {
  Object.assign($("#notice"), { textContent: text, hidden: false });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => ($("#notice").hidden = true), NOTICE_MS);
}

function mayControl() {
  if (!state || !link.isFresh) notify(t("not-sent"));
  else if (!state.user) login.open(state.has_users ? "login-needed" : "no-users");
  else return true;
  return false;
}

// Resolves to { ok, reason }. A command is sent at once or never: it does not wait for a link.
async function command(body, translate = t) {
  if (!mayControl()) return { ok: false, reason: "not-sent" };
  const result = await new Promise((resolve) => {
    unanswered.set(++commands, resolve);
    outgoing = { ...body, id: commands };
    link.askNow();
    outgoing = null;
  });
  if (!result.ok) notify(t(translate(result.reason, result.values)));
  return result;
}

function take(fresh) {
  const before = state;
  state = fresh;
  if (fresh) {
    isTurnedAway = false;
    if (fresh.run !== run) adopt(fresh);
    const news = fresh.events.filter((event) => event.place > (events.at(-1)?.place ?? 0));
    events = [...events, ...news].slice(-instruments.TIMELINE_EVENTS);
    addToTimeline(news);
    markBriefDrops(before, fresh);
    $("#link i").style.rotate = `${(++beats % 8) * 45}deg`;
  }
  show();
  settle(fresh);
}

function adopt(fresh) {
  // The server has restarted, perhaps with other scripts.
  if (run) location.reload();
  [run, layout, events] = [fresh.run, fresh.layout, []];
  learnEnglish(layout.english);
  build();
}

// A drop between two answers is shown for one of them, so that none passes unseen.
function markBriefDrops(before, fresh) {
  fresh.items.forEach((item, at) => {
    const was = before?.items[at];
    if (was?.state === "picked" && item.state === "picked" && was.interruptions !== item.interruptions) {
      Object.assign(item, { state: "dropped", code: "interrupted" });
    }
  });
}

function settle(fresh) {
  const lost = [...unanswered.keys()].map((id) => ({ id, ok: false, reason: "no-answer" }));
  for (const result of fresh ? fresh.results : lost) {
    unanswered.get(result.id)?.(result);
    unanswered.delete(result.id);
  }
  const isRefused = fresh?.hold?.press === deadMan.hold?.press && fresh?.hold?.ok === false;
  // These states disable the button, which may then never hear that it was let go.
  const held = fresh?.items.find((item) => item.name === deadMan.hold?.name);
  if (deadMan.hold && (!fresh || isRefused || ["unknown", "latched"].includes(held?.state))) {
    notify(t(isRefused ? fresh.hold.reason : "hold-lost"));
    deadMan.release();
  }
}

function build() {
  deadMan.release();
  for (const each of document.querySelectorAll("[data-text]")) setText(each, t(each.dataset.text));
  setText($("#site"), layout.site);
  const items = new Map(layout.items.map((item) => [item.name, item]));
  const tiles = layout.items.map((item) => tile(item, deadMan));
  for (const kind of ["input", "output"]) {
    const elements = tiles.filter((_, at) => layout.items[at].kind === kind).map((each) => each.element);
    $(`#${kind}s .tiles`).replaceChildren(...elements);
    $(`#${kind}s`).hidden = !elements.length;
  }
  $("#relays").classList.toggle("many", tiles.length > SIDE_BY_SIDE_ITEMS);
  const views = layout.views.map((each) => view(each, command));
  $("#views").replaceChildren(...views.map((each) => each.element));
  addToTimeline = instruments.timeline($("#timeline ol"), items);
  addToTimeline(events);
  parts = [
    (now) => tiles.forEach((each, at) => each.show(now?.items[at], now?.boards)),
    ...views.map((each) => each.show),
    instruments.faults($("#faults"), items, command),
    instruments.notices($("#notices")),
    instruments.boards($("#boards table"), layout.boards),
    instruments.rejections($("#rejections ul")),
    benchControls($("#bench"), command),
  ];
}

function show() {
  const health = !state ? "stale" : state.is_connected ? "live" : "blind";
  setData(document.body, "link", health);
  setText($("#link-word"), t(health));
  document.title = `${health === "live" ? "" : `? ${t(health)} · `}${layout.site || "vitalio"}`;
  $("#banner").hidden = health === "live";
  if (health !== "live") {
    setText($("#banner"), t(isTurnedAway ? "login-banner" : `${health}-banner`));
    $("#banner").title = state?.problem ?? "";
  }
  setText($("#user"), state?.user ?? "");
  setText($("#login-button"), t(state?.user ? "log-out" : "log-in"));
  for (const part of parts) part(state);
}

// A key that is held down, or stuck, would otherwise send its command again and again.
document.addEventListener("keydown", (event) => event.key === "Enter" && event.repeat && event.preventDefault(), true);
$("#language").addEventListener("click", () => {
  switchLanguage();
  build();
  show();
});
$("#login-button").addEventListener("click", () => {
  if (state?.user) login.logOut();
  else login.open(state && !state.has_users ? "no-users" : "");
});
new ResizeObserver(() => {
  document.body.style.setProperty("--header-height", `${$("header").offsetHeight}px`);
}).observe($("header"));
build();
