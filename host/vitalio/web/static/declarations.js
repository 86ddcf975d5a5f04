// A person's word on a section: that it is empty, or that its train stands.
export const declarationStrings = {
  en: {
    vanished: "A train has vanished here. It counts as still there.",
    holding: "Occupied: what lies ahead of it stays locked.",
    "declare-empty": "Declare empty",
    "declare-standing": "Declare standing",
    "sure-empty": "Confirm: no vehicle is there",
    "sure-standing": "Confirm: nothing there will move",
  },
  ja: {
    vanished: "列車を見失いました。在線とみなしています。",
    holding: "在線中: 前方は鎖錠したままです。",
    "declare-empty": "非在線を申告",
    "declare-standing": "停止中を申告",
    "sure-empty": "確認: 車両はありません",
    "sure-standing": "確認: 車両は動きません",
  },
};

const CONFIRM_MS = 5000;

// A row for each section that waits for a person's word. A half-given word lapses with its row.
export function declarations({ t, el, command }) {
  const element = el("ul", { class: "locks" });
  const rows = new Map();

  function rowOf(action, section, why, isOffered) {
    let armed = null;
    function arm(timer) {
      clearTimeout(armed);
      armed = timer;
      button.textContent = t(`${armed ? "sure" : "declare"}-${action}`);
    }
    // Neither a double press nor a key that is held down is a confirmation.
    const onkeydown = (event) => event.key === "Enter" && event.repeat && event.preventDefault();
    function onclick({ detail }) {
      if (detail > 1) return;
      if (armed) command({ action, section });
      arm(armed ? null : setTimeout(() => arm(null), CONFIRM_MS));
    }
    const button = el("button", { type: "button", onclick, onkeydown }, t(`declare-${action}`));
    return el("li", { [`data-${why}`]: section }, el("b", { class: "plate" }, section), el("span", {}, t(why)), isOffered ? button : []);
  }

  // A stale list offers nothing to press.
  function show({ vanished, holding }, isOffered = true) {
    const wanted = [
      ...vanished.map((name) => ["empty", name, "vanished", isOffered]),
      ...holding.map((name) => ["standing", name, "holding", isOffered]),
    ];
    const keys = wanted.map(String);
    for (const [key, row] of rows) if (!keys.includes(key)) row.remove(), rows.delete(key);
    for (const each of wanted) if (!rows.has(String(each))) rows.set(String(each), element.appendChild(rowOf(...each)));
  }
  return { element, show };
}
