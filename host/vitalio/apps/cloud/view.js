// The three layers as this station sees them, its versions of logic, and its routes.
import { declarations, declarationStrings } from "/web/declarations.js";
import { setData, setText } from "/web/dom.js";
import { NOTHING_STANDS, workingDesk } from "/web/working.js";
import { workingStrings } from "/web/working_strings.js";

export const strings = {
  en: {
    ...declarationStrings.en,
    ...workingStrings.en,
    title: "Cloud interlocking",
    controllers: "Controllers",
    units: "Logic units",
    terminal: "Field terminal",
    routes: "Routes",
    master: "master",
    running: "running",
    silent: "silent",
    observer: "observer",
    active: "obeyed",
    standby: "standby",
    waiting: "starting",
    priority: "priority {number}",
    unlisted: "not allocated",
    allocation: "Allocation {number}",
    "no-master": "No master: allocations stay as they are.",
    "no-cluster": "No word from a controller. The logic units run on.",
    "no-units": "No logic unit has called.",
    "logic-running": "live",
    "logic-stopped": "stopped: signals at danger",
    "logic-none": "no unit: signals at danger",
    version: "Version {number}",
    "no-version": "No logic",
    trial: "on trial",
    switching: "waits to go live",
    agrees: "no differences",
    uncompared: "not being compared",
    restart: "{count} routes count as locked since the start.",
    set: "Set",
    cancel: "Cancel",
    "phase-free": "not set",
    "phase-setting": "setting",
    "phase-waiting": "locked, waiting: {reason}",
    "phase-hand": "⚑ locked for a hand signal",
    "phase-clearing": "clearing",
    "phase-clear": "signal clear",
    "phase-held": "locked, at danger",
    "phase-cancelled": "cancelled, still locked",
    "phase-arrived": "train arrived, still locked",
    "phase-unknown": "unknown",
    sections: "Sections",
  },
  ja: {
    ...declarationStrings.ja,
    ...workingStrings.ja,
    title: "クラウド連動装置",
    controllers: "コントローラ",
    units: "連動論理部",
    terminal: "現場端末",
    routes: "進路",
    master: "マスタ",
    running: "動作中",
    silent: "応答なし",
    observer: "監理端末",
    active: "採用中",
    standby: "待機",
    waiting: "起動中",
    priority: "優先度 {number}",
    unlisted: "割当なし",
    allocation: "割当 第{number}版",
    "no-master": "マスタ不在のため、割当は変更されません。",
    "no-cluster": "コントローラから応答がありません。連動論理部は動作を続けます。",
    "no-units": "接続している連動論理部はありません。",
    "logic-running": "使用中",
    "logic-stopped": "停止中：信号機は停止現示",
    "logic-none": "論理部なし：信号機は停止現示",
    version: "バージョン {number}",
    "no-version": "論理データなし",
    trial: "並行試験中",
    switching: "切替待ち",
    agrees: "差異なし",
    uncompared: "比較していません",
    restart: "起動後の鎖錠が残っている進路：{count}",
    set: "設定",
    cancel: "復位",
    "phase-free": "未設定",
    "phase-setting": "設定中",
    "phase-waiting": "鎖錠して待機中：{reason}",
    "phase-hand": "⚑ 手信号用に鎖錠中",
    "phase-clearing": "現示待ち",
    "phase-clear": "進行現示",
    "phase-held": "鎖錠中（停止現示）",
    "phase-cancelled": "復位済み（鎖錠中）",
    "phase-arrived": "到着済み（鎖錠中）",
    "phase-unknown": "不明",
    sections: "区間",
  },
};

const MARKS = { lead: "●", ready: "○", lost: "✕" };
const LOOKS = { active: "lead", standby: "ready", waiting: "ready", silent: "lost" };

export function mount(parent, { t, el, command }) {
  const card = (name, look, word, note) =>
    el(
      "li",
      { class: "card", "data-name": name, "data-look": look },
      el("span", { class: "plate" }, name),
      el("b", {}, `${MARKS[look]} ${word}`),
      note && el("small", {}, note),
    );
  const remark = (text) => el("li", { class: "remark" }, text);

  function controllers({ cluster }) {
    if (!cluster) return [remark(t("no-cluster"))];
    const member = (note) => ([name, isHeard]) => {
      if (name === cluster.master) return card(name, "lead", t("master"), note);
      return card(name, isHeard ? "ready" : "lost", t(isHeard ? "running" : "silent"), note);
    };
    return [
      ...Object.entries(cluster.controllers).map(member(null)),
      ...Object.entries(cluster.observers).map(member(t("observer"))),
      remark(cluster.master ? t("allocation", { number: cluster.allocation }) : t("no-master")),
    ];
  }

  function units(state) {
    const cards = state.units.map(({ name, role, priority: number }) =>
      card(name, LOOKS[role], t(role), number ? t("priority", { number }) : t("unlisted")),
    );
    return cards.length ? cards : [remark(t("no-units"))];
  }

  function terminal({ logic, live, trial, is_switching, is_compared, differences, restart_locked: count }) {
    const name = live ? t("version", { number: live }) : t("no-version");
    const parts = [card(name, logic === "running" ? "lead" : "lost", t(`logic-${logic}`), null)];
    if (trial) {
      const word = t(is_switching ? "switching" : "trial");
      const note = differences.length ? null : t(is_compared ? "agrees" : "uncompared");
      parts.push(card(t("version", { number: trial }), "ready", word, note));
    }
    parts.push(...differences.map((text) => el("li", { class: "difference" }, `≠ ${text}`)));
    return count ? [...parts, remark(t("restart", { count }))] : parts;
  }

  // Buttons are made once for each route, so that a redraw cannot take one from under a finger.
  const [rows, routeList] = [new Map(), el("ul")];
  function showRoute(route, phase, reason) {
    if (!rows.has(route)) {
      const button = (action) =>
        el("button", { "data-action": action, onclick: () => command({ action, route }) }, t(action));
      const parts = [el("span", { class: "plate" }, route), el("b"), button("set"), button("cancel")];
      rows.set(route, el("li", { class: "route", "data-route": route }, parts));
      routeList.append(rows.get(route));
    }
    const row = rows.get(route);
    setData(row, "phase", phase);
    setText(row.querySelector("b"), t(`phase-${phase}`, { reason }));
  }

  const layer = (name, list) =>
    el("div", { class: "layer", "data-layer": name }, el("h3", {}, t(name)), list);
  const layers = Object.entries({ controllers, units, terminal }).map(([name, draw]) => ({
    name,
    draw,
    list: el("ul"),
  }));
  const words = declarations({ t, el, command });
  parent.append(...layers.map(({ name, list }) => layer(name, list)), layer("sections", words.element), layer("routes", routeList));

  let desk;
  return (state) => {
    if (!desk) {
      desk = workingDesk(state.drawing ?? { signal: [], points: [], section: [], route: [] }, { t, command });
      parent.prepend(desk.bar);
      parent.append(desk.element);
    }
    const working = { ...NOTHING_STANDS, ...state.working };
    // With no unit obeyed, what the relays last showed is old news.
    desk.show(state.logic === "running" ? working : { ...working, aspects: {}, crossings: {}, lines: {}, moving: {}, releases: [], failed: [], automatic: [] });
    words.show(state, state.logic === "running");
    for (const { draw, list } of layers) {
      const drawn = el("ul", {}, draw(state));
      if (!drawn.isEqualNode(list)) list.replaceChildren(...drawn.children);
    }
    const names = [...(state.drawing?.route ?? []), ...Object.keys(state.routes), ...rows.keys()];
    for (const name of new Set(names)) {
      const phase = Object.hasOwn(state.routes, name) ? state.routes[name].phase : "free";
      // With no unit obeyed, the last phase is old news: its signal has dropped since.
      showRoute(name, state.logic === "running" ? phase : "unknown", working.waiting[name]);
    }
  };
}
