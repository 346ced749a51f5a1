
// The panels, and what they light up. Every word from the facts goes in as text, never as markup.
const facts = JSON.parse(document.getElementById("facts").textContent);
const byId = (id) => document.getElementById(id);
const qubitAt = new Map(facts.sites.map((site, index) => [String(site), index]));
const neighbours = facts.sites.map(() => []);
for (const [one, other] of facts.couplers) {
  neighbours[one].push(other);
  neighbours[other].push(one);
}
const stage = new Stage(byId("stage"), { onHover: showTip, onClick: lightArchUnder });
const views = new Views(facts);
let view = "Layout";
let mode;
let archButtons;
let pressed = null;

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const terms = (rows) => rows.flatMap(([term, value]) => [make("dt", {}, term), make("dd", {}, value)]);
const pointOf = ([x, y]) => [facts.step * x, -facts.step * y];
const archName = (arch) => `S(${arch.width},${arch.shift}) ${arch.boundary}`;
const archOf = (qubit) => mode.arches.find((arch) => [...arch.qubits, ...arch.checks].includes(qubit));
const factoryName = (at) => `factory ${mode.factories[at].number} (${mode.factories[at].gate})`;

function ring(site, radius) {
  const [x, y] = pointOf(site);
  const half = `a${radius} ${radius} 0 1 0`;
  return `M${x - radius} ${y}${half} ${2 * radius} 0${half} ${-2 * radius} 0`;
}

const roleOf = (qubit) => mode.qubits[qubit]?.[0] ?? "spare";
const rings = (qubits) =>
  qubits.map((qubit) => ring(facts.sites[qubit], roleOf(qubit) === "check" ? 9 : 16)).join("");
const lines = (pairs) =>
  pairs.map((pair) => "M" + pair.map((qubit) => pointOf(facts.sites[qubit]).join(" ")).join("L")).join("");

function qubitUnder(event) {
  // Along the diagonals the sites form a square grid, so rounding there finds the nearest.
  const [x, down] = stage.pointOf(event).map((pixels) => pixels / facts.step);
  const [rising, falling] = [Math.round((x - down) / 2), Math.round((x + down) / 2)];
  const qubit = qubitAt.get(String([rising + falling, rising - falling]));
  return view === "Layout" && roleOf(qubit) === "spare" ? undefined : qubit;
}

function couplerRows([x, y]) {
  const around = [[x - 1, y + 1], [x + 1, y + 1], [x - 1, y - 1], [x + 1, y - 1]];
  return around.map((other) =>
    [`to (${other.join(", ")})`, views.rows([x, y], other).map((row) => row.join(" ")).join(", ")]);
}

function showTip(event) {
  const qubit = event ? qubitUnder(event) : undefined;
  const tip = byId("tip");
  tip.hidden = qubit === undefined;
  byId("hovered").setAttribute("d", tip.hidden ? "" : rings([qubit, ...neighbours[qubit]]));
  if (tip.hidden) return;
  const [role, label, factory] = mode.qubits[qubit] ?? ["spare", [], null];
  const site = facts.sites[qubit];
  const arch = archOf(qubit);
  const rows = [
    ["name", facts.isFinished ? `x${site[0]}y${site[1]}` : ""],
    ["role", factory === null ? role : `${role}, ${factoryName(factory)}`],
    ["detects", role === "check" ? `${mode.minority.includes(qubit) ? "minority" : "dominant"} errors` : ""],
    ["label", label.join(" ")],
    ["arch", arch ? `${archName(arch)}, ${arch.kind}` : ""],
    ...facts.ghzNames[facts.ghz[qubit].length].map((name, at) => [name, `${facts.ghz[qubit][at].toFixed(3)} GHz`]),
    ["couplers", neighbours[qubit].map((other) => `q${other}`).join(", ")],
    ...views.rows(site).filter(([name]) => !name.endsWith("_ghz")),
    ...(view === "Calibration" ? couplerRows(site) : []),
  ];
  tip.replaceChildren(
    make("strong", {}, `q${qubit} at (${facts.sites[qubit].join(", ")})`),
    make("dl", {}, ...terms(rows.filter(([, value]) => value))),
  );
  tip.style.left = `${Math.min(event.clientX + 18, innerWidth - tip.offsetWidth - 4)}px`;
  tip.style.top = `${Math.min(event.clientY + 18, innerHeight - tip.offsetHeight - 4)}px`;
}

function light(button, outline) {
  pressed?.setAttribute("aria-pressed", "false");
  pressed = button;
  pressed?.setAttribute("aria-pressed", "true");
  byId("lit").setAttribute("d", outline);
}

// A button that lights an outline, and puts it out when pressed again.
function lamp(words, outline, properties = {}) {
  const button = make("button", properties, words);
  button.onclick = () => (pressed === button ? light(null, "") : light(button, outline()));
  return button;
}

function lightArchUnder(event) {
  const button = archButtons.get(archOf(qubitUnder(event)));
  if (button) button.click();
  else light(null, "");
}

function showTick() {
  const number = byId("tick").valueAsNumber;
  const tick = mode.ticks[number - 1];
  byId("tick-name").value = tick
    ? `tick ${number} of ${mode.ticks.length}: ${tick.name}, ${Math.round(tick.ns).toLocaleString("en")} ns`
    : "slide through its ticks";
  byId("busy").setAttribute("d", lines(tick?.pairs ?? []) + rings(tick?.qubits ?? []));
}

function perFactory(buttonsOf) {
  const heading = (number) => (mode.factories.length > 1 ? [make("h3", {}, factoryName(number))] : []);
  return mode.factories.flatMap((_, number) => [...heading(number), ...buttonsOf(number)]);
}

function volumeButtons(factory) {
  const support = (logical) =>
    mode.qubits.flatMap(([, label, owner], qubit) => (owner === factory && label.includes(logical) ? [qubit] : []));
  return Array.from({ length: mode.factories[factory].m }, (_, at) => lamp(`X${at + 1}`, () => rings(support(at + 1))));
}

function picture() {
  const used = mode.qubits.flatMap(([role], qubit) => (role === "idle" ? [] : [qubit]));
  if (view === "Die") return views.die(used);
  if (view === "Calibration") return views.heatMap(byId("quantity").value, used);
  return document.querySelectorAll(".picture")[facts.modes.indexOf(mode)].content.firstElementChild.cloneNode(true);
}

function showView(name) {
  const keepView = name === view && Boolean(stage.view);
  view = name;
  const svg = picture();
  svg.querySelector(".qubits").insertAdjacentHTML(
    "beforebegin", '<g class="overlay"><path id="busy"/><path id="lit"/><path id="hovered"/></g>');
  stage.show(svg, keepView);
  light(null, "");
  byId("quantity").hidden = view !== "Calibration";
  for (const button of byId("views").children) button.setAttribute("aria-pressed", button.textContent === view);
  showTick();
}

function showMode(number) {
  mode = facts.modes[number];
  showView(view);
  [...byId("modes").children].forEach((button, at) => button.setAttribute("aria-pressed", at === number));

  byId("volumes").replaceChildren(...perFactory(volumeButtons));
  archButtons = new Map(mode.arches.map((arch) =>
    [arch, lamp(archName(arch), () => rings([...arch.qubits, ...arch.checks]), { title: arch.kind })]));
  const ofFactory = (factory) => mode.arches.filter((arch) => arch.factory === factory).map((arch) => archButtons.get(arch));
  byId("arches").hidden = !mode.arches.length;
  byId("arches").replaceChildren(make("details", { open: mode.arches.length <= 12 },
    make("summary", {}, `Arches (${mode.arches.length})`), ...perFactory(ofFactory)));
  Object.assign(byId("crumble"), { hidden: !mode.crumble, href: mode.crumble || "#" });
  byId("tick").max = mode.ticks.length;
  showTick();
}

function findingButton({ severity, message, rule, qubits, location }) {
  const place = location ?? facts.sites[qubits[0]];
  const outline = () => {
    if (!place) return "";
    stage.visit(pointOf(place));
    return rings(qubits) + ring(place, 34);
  };
  return lamp(`${severity}: ${message} [${rule}]`, outline, { className: severity });
}

byId("about").append(facts.about);
byId("summary").append(...terms(facts.summary));
if (facts.findings.length) byId("findings").append(make("h2", {}, "Findings"), ...facts.findings.map(findingButton));
if (facts.moreFindings) byId("findings").append(make("p", { className: "note" }, `and ${facts.moreFindings} more`));
for (const { name, rows } of facts.estimates) {
  byId("estimates").append(make("h3", {}, name), make("dl", {}, ...terms(rows)));
}
if (facts.modes.length > 1) {
  byId("modes").append(...facts.modes.map(({ name }, number) =>
    make("button", { onclick: () => showMode(number) }, `mode ${number}: ${name}`)));
}
byId("views").append(...["Layout", "Die", ...(views.quantities.length ? ["Calibration"] : [])].map((name) =>
  make("button", { onclick: () => showView(name) }, name)));
byId("quantity").append(...views.quantities.map((name) => make("option", {}, name)));
byId("quantity").onchange = () => showView(view);
byId("tick").oninput = showTick;
byId("zoom-in").onclick = () => stage.zoom(1.5);
byId("zoom-out").onclick = () => stage.zoom(1 / 1.5);
byId("fit").onclick = () => stage.fit();
showMode(0);
