// The applications' views. Whatever a view's script does, it is covered while its state is stale.
import { el, setData, svg } from "/web/dom.js";
import { language, translator } from "/web/language.js";
import { t } from "/words.js";

const styled = new Set();

export function view({ name, files: [script, style] }, command) {
  const title = el("h2", {}, name);
  let drawing = el("div", { class: "drawing" });
  const cover = el("p", { class: "cover" }, `? ${t("view-unknown", { name })}`);
  const element = el(
    "section",
    { class: "view mosaic", "data-view": name, "data-fresh": "false" },
    title,
    el("div", { class: "body" }, drawing, cover),
  );
  if (style && !styled.has(style)) {
    styled.add(style);
    document.head.append(el("link", { rel: "stylesheet", href: style }));
  }

  let mount, draw, drawnFor;
  import(script).then((module) => {
    const own = translator(module.strings);
    title.textContent = own("title");
    const send = (body) => command({ view: name, body }, own);
    mount = () => module.mount(drawing, { t: own, language, el, svg, command: send });
    draw = mount();
  });

  // An application can restart under an open page, with another layout than the one that is drawn.
  function mountFor(key) {
    if (drawnFor && key !== drawnFor.key) {
      const old = drawing;
      old.replaceWith((drawing = old.cloneNode()));
      draw = mount();
    }
    drawnFor = { key };
  }

  function show(state) {
    const mine = state?.views[name] ?? null;
    let isDrawn = false;
    try {
      if (draw && mine !== null) {
        mountFor(mine.mount_key);
        draw(mine, state.items);
        isDrawn = true;
      }
    } catch (error) {
      reportError(error);
    }
    setData(element, "fresh", isDrawn);
  }

  return { element, show };
}
