import { declarations, declarationStrings } from "/web/declarations.js";
import { deskStrings, signallersDesk } from "/web/diagram.js";
import { isBlocked, workingDesk } from "/web/working.js";
import { workingStrings } from "/web/working_strings.js";

export const strings = {
  en: {
    ...declarationStrings.en,
    ...deskStrings.en,
    ...workingStrings.en,
    title: "Interlocking",
    restart: "Routes that count as locked until they are proved unused: {count}",
    setting: "Moving the points",
    waiting: "Locked, and waiting: {reason}",
    hand: "⚑ Locked and proved for a hand signal",
    unproved: "⚠ Locked, and no longer proved for a hand signal",
    clearing: "Set: the signal is clearing",
    clear: "Set: the signal is clear",
    held: "Locked, with the signal at danger",
    cancelled: "Cancelled: locked until it is proved unused",
    timing: "Cancelled: approach locked for up to {seconds} s",
    arrived: "Train in the last section: flank points and conflicts stay locked",
  },
  ja: {
    ...declarationStrings.ja,
    ...deskStrings.ja,
    ...workingStrings.ja,
    title: "連動装置",
    restart: "未使用を確認するまで鎖錠中とみなしている進路: {count}",
    setting: "転てつ機を転換中",
    waiting: "鎖錠して待機中: {reason}",
    hand: "⚑ 手信号用に鎖錠・照査済み",
    unproved: "⚠ 鎖錠中: 手信号用の照査は無効",
    clearing: "設定済み: 信号を制御中",
    clear: "設定済み: 進行現示",
    held: "鎖錠中: 停止現示",
    cancelled: "取消済み: 未使用を確認するまで鎖錠",
    timing: "取消済み: 接近鎖錠、最長であと {seconds} 秒",
    arrived: "最終区間に在線: 側面防護と競合進路は鎖錠中",
  },
};

function thingsIn({ drawing, points }) {
  const { routes = [], sections = [] } = drawing ?? {};
  const column = (rows, at) => [...new Set(rows.map((row) => row[at]))];
  return { signal: column(routes, 1), points: column(points, 0), section: column(sections, 0), route: column(routes, 0) };
}

function trackOf(state, section) {
  const { working } = state;
  const [route] = Object.entries(state.routes).find(([, lock]) => lock.sections.includes(section)) ?? [];
  const [guarded] = Object.entries(working.overlaps).find(([, overlap]) => overlap.sections.includes(section)) ?? [];
  const isMissing = state.vanished.includes(section) || state.doubted.includes(section);
  const word = isMissing || state.occupied.includes(section) ? "occupied" : route ? "locked" : guarded ? "overlap" : "free";
  return {
    state: state.is_connected ? word : "unknown",
    path: route ? state.paths[route] : guarded && state.overlap_paths[guarded],
    text: isMissing ? "?" : "",
    mark: isBlocked(working, "section", section) ? "✕" : working.failed.includes(section) ? "⚠" : "",
  };
}

function aspectOf(state, signal) {
  const proved = state.working.aspects[signal];
  if (!state.is_connected || state.suspect.includes(signal) || proved === "unknown") return "doubt";
  if (proved === "dark") return "dark";
  return !state.lit.includes(signal) ? "danger" : proved === "yellow" ? "caution" : "proceed";
}

const isUnproved = (working, route) => working.unproved_hands?.includes(route);

function markOf({ working, routes, drawing }, signal) {
  const from = drawing.routes.filter(([, entry]) => entry === signal).map(([name]) => name);
  if (isBlocked(working, "signal", signal)) return "✕";
  if (from.some((name) => isUnproved(working, name))) return "⚠";
  if (from.some((name) => routes[name]?.phase === "hand")) return "⚑";
  return from.some((name) => working.automatic.includes(name)) ? "A" : "";
}

export function mount(parent, tools) {
  const { t } = tools;
  const words = declarations(tools);
  let desk, working, drawing;

  function build(state) {
    drawing = state.drawing;
    desk = signallersDesk(parent, state, tools);
    working = workingDesk(thingsIn(state), tools);
    parent.prepend(working.bar);
    parent.querySelector(".by-name").after(working.element);
    parent.querySelector(".outcome").before(words.element);
    // A press on a thing offers what can be done to it.
    parent.addEventListener("click", ({ target }) => {
      for (const what of ["signal", "section", "points"]) {
        const pressed = target.closest(`[data-${what}]`);
        if (pressed) working.choose(what, pressed.dataset[what]);
      }
    });
  }

  return (state) => {
    if (!desk) build(state);
    words.show(state);
    working.show(state.working);
    const { waiting, overlaps, held } = state.working;
    const restart = state.restart_locked ? t("restart", { count: state.restart_locked }) : null;
    desk.show(state, {
      warning: state.is_connected ? restart : t("no-verifier"),
      describe: ({ phase, release_in_ms: left }, route) => (left ? t("timing", { seconds: Math.ceil(left / 1000) }) : t(isUnproved(state.working, route) ? "unproved" : phase, { reason: waiting[route] })),
      mayCancel: ({ phase }) => !["cancelled", "arrived"].includes(phase),
      alsoLocked: [held, ...Object.values(overlaps).map((each) => each.points)].flatMap(Object.keys),
    });
    // A state that has grown too large for a frame comes without its drawing.
    const drawn = { ...state, drawing };
    desk.diagram?.show(...[trackOf, aspectOf, markOf].map((read) => (name) => read(drawn, name)));
  };
}
