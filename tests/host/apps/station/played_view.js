// Runs a station's view with its desks stood in for. Prints what it sent, and what it last showed.
const [path, steps] = [process.argv[2], JSON.parse(process.argv[3])];
const source = require("fs").readFileSync(path, "utf8").replace(/^import .*$/gm, "").replace(/^export /gm, "");
const seen = { sent: [] };
let button;

function el(tag, attributes) {
  const element = { ...attributes, appendChild: (child) => child, remove() {} };
  if (tag === "button") button = element;
  return element;
}
const nothing = () => {};
const signallersDesk = () => ({
  show: (state, { describe }) => (seen.words = describe(state.routes.in, "in")),
  diagram: { show: (track, aspect, mark) => (seen.mark = mark("home")) },
});
const stoodIn = { deskStrings: {}, workingStrings: {}, signallersDesk, workingDesk: () => ({ show: nothing }), isBlocked: nothing, setTimeout: () => 1, clearTimeout: nothing };
const mount = require("vm").runInNewContext(`${source}; mount`, stoodIn);
const parent = { prepend: nothing, addEventListener: nothing, querySelector: () => ({ after: nothing, before: nothing }) };
const draw = mount(parent, { t: (key) => key, el, command: (body) => seen.sent.push(body) });

const working = { waiting: {}, overlaps: {}, held: {}, automatic: [] };
const state = { drawing: { routes: [["in", "home", "end"]] }, points: [], routes: { in: { phase: "hand" } }, vanished: ["bay"], holding: [], working };
draw(state);
const acts = {
  click: (detail) => button.onclick({ detail }),
  enter(repeat) {
    let isPrevented = false;
    button.onkeydown?.({ key: "Enter", repeat, preventDefault: () => (isPrevented = true) });
    if (!isPrevented) acts.click(0);
  },
  state: (news) => draw({ ...state, ...news }),
  working: (news) => acts.state({ working: { ...working, ...news } }),
};
for (const [act, value] of steps) acts[act](value);
console.log(JSON.stringify(seen));
