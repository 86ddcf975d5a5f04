// Runs a station's or a cloud's view with its desks stood in for. Prints what it sent, and what it last showed.
const [paths, steps] = [process.argv.slice(3), JSON.parse(process.argv[2])];
const source = paths.map((path) => require("fs").readFileSync(path, "utf8")).join("").replace(/^import .*$/gm, "").replace(/^export /gm, "");
const seen = { sent: [] };
let button;

function el(tag, attributes) {
  const element = { ...attributes, appendChild: (child) => child, remove() {}, append() {}, querySelector() {}, isEqualNode: () => true };
  if (attributes?.onkeydown) button = element;
  return element;
}
const nothing = () => {};
const signallersDesk = () => ({
  show: (state, { describe }) => (seen.words = describe(state.routes.in, "in")),
  diagram: { show: (track, aspect, mark) => (seen.mark = mark("home")) },
});
const stoodIn = { deskStrings: {}, workingStrings: {}, signallersDesk, workingDesk: () => ({ show: nothing }), NOTHING_STANDS: {}, setData: nothing, setText: nothing, isBlocked: nothing, setTimeout: () => 1, clearTimeout: nothing };
const mount = require("vm").runInNewContext(`${source}; mount`, stoodIn);
const parent = { append: nothing, prepend: nothing, addEventListener: nothing, querySelector: () => ({ after: nothing, before: nothing }) };
const draw = mount(parent, { t: (key) => key, el, command: (body) => seen.sent.push(body) });

const working = { waiting: {}, overlaps: {}, held: {}, automatic: [] };
const state = { drawing: { routes: [["in", "home", "end"]] }, points: [], routes: { in: { phase: "hand" } }, vanished: ["bay"], holding: [], working, logic: "running", units: [], differences: [] };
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
