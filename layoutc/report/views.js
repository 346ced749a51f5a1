
// Two further pictures of the chip: the die, and a heat map of the calibration. They put each site
// where layout.svg has it, so that one overlay and one tooltip serve all three.
class Views {
  // Viridis, from the lowest value to the highest.
  static RAMP = ["#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725"];
  static UNMEASURED = "#d5d8de";
  static LAYERS = ["die", "qubit_die", "mark", "footprint", "wire", "pad", "via", "own", "memory", "buffer",
    "transmon", "readout", "nonlinear", "coupler", "crossover_foot", "crossover", "bump"];

  constructor(facts) {
    this.facts = facts;
    this.measured = new Map(facts.measured.map(([sites, values]) => [Views.key(sites), values]));
    this.dead = new Set(facts.dead.map(Views.key));
    this.quantities = [...new Set(facts.measured.flatMap(([, values]) => Object.keys(values)))];
  }

  static key = (sites) => sites.map(String).sort().join(" ");

  static number(value) {
    const size = Math.abs((value = Number(value)));
    if (size === Infinity) return "∞";
    return size && (size < 0.01 || size >= 1e5) ? value.toExponential(2) : String(Number(value.toPrecision(5)));
  }

  static draw(tag, attributes = {}, children = []) {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    for (const child of children) element.append(child);
    return element;
  }

  point([x, y]) {
    return [this.facts.step * x, -this.facts.step * y];
  }

  // A picture of the sites from (left, bottom) to (right, top), with lines of text below it.
  frame([left, bottom, right, top], parts, caption, scale = []) {
    const { draw } = Views;
    const [width, height] = [right - left, top - bottom].map((steps) => steps * this.facts.step);
    const zoom = Math.max(width / 620, height / 620, 0.7);
    const margin = 14 * zoom;
    const [x, y] = this.point([left, top]);
    const below = scale.length ? 46 : 0;
    const lines = caption.map((words, at) => draw("text", { y: below + 12 + 17 * at }, [words]));
    const size = [Math.max(width, 560 * zoom) + 2 * margin, height + 2 * margin + (below + 17 * lines.length + 14) * zoom];
    return draw("svg", { viewBox: `0 0 ${size.join(" ")}`, class: "view" }, [
      draw("title"),
      draw("g", { class: "chip", transform: `translate(${margin - x} ${margin - y})` },
        [...parts, this.crosses(), draw("g", { class: "qubits" })]),
      draw("g", { class: "caption", transform: `translate(${margin} ${height + 2 * margin}) scale(${zoom})` }, [...scale, ...lines]),
    ]);
  }

  crosses() {
    const upright = (sites) => {
      const [x, y] = this.point([0, 1].map((axis) => (sites[0][axis] + sites.at(-1)[axis]) / 2));
      return `M${x - 6} ${y}h12m-6-6v12`;
    };
    const turned = (sites) => {
      const [x, y] = this.point(sites[0]);
      return `M${x - 7} ${y - 7}l14 14m0-14l-14 14`;
    };
    // An upright cross stands out on a diagonal coupler.
    const d = this.facts.dead.map((sites) => (sites.length > 1 ? upright : turned)(sites)).join("");
    return Views.draw("path", { class: "dead", d });
  }

  // The qubits at work are tinted, on a chip that has others too.
  tint(used) {
    if (used.length === this.facts.sites.length) return [];
    const { step, sites } = this.facts;
    const diamond = (qubit) => {
      const [x, y] = this.point(sites[qubit]);
      return `M${x - step} ${y}l${step} ${step}l${step} ${-step}l${-step} ${-step}z`;
    };
    return [Views.draw("path", { class: "used", d: used.map(diamond).join("") })];
  }

  die(used) {
    const { draw } = Views;
    const { box, pitch, cells, inFull } = this.facts.die;
    const place = (at) => (Array.isArray(at) ? at : this.facts.sites[at].map((steps) => steps * pitch));
    const depth = (name) => Views.LAYERS.indexOf(name);
    const lowest = ({ paths }) => Math.min(...Object.keys(paths).map(depth));
    const ordered = [...cells].sort((one, other) => lowest(one) - lowest(other));
    const masters = ordered.map(({ paths }, number) => draw("g", { id: `cell${number}` },
      Object.keys(paths).sort((one, other) => depth(one) - depth(other))
        .map((name) => draw("path", { class: `layer ${name}`, d: paths[name] }))));
    const copies = ordered.map(({ at }, number) =>
      at.map(place).map(([x, y]) => draw("use", { href: `#cell${number}`, x, y })));
    const scale = this.facts.step / pitch;
    const inMicrons = (parts) => draw("g", { class: "copies", transform: `scale(${scale} ${-scale})` }, parts);
    const tint = this.tint(used);
    const size = [box[2] - box[0], box[3] - box[1]].map((microns) => (microns / 1000).toFixed(1));
    return this.frame(
      box.map((microns) => microns / pitch),
      [draw("defs", {}, masters), inMicrons(copies[0]), ...tint, inMicrons(copies.slice(1).flat())],
      [
        `The die measures ${size.join(" × ")} mm. ` + (inFull
          ? "Couplers are blue, and control lines orange."
          : "At this size only the qubits are shown; floorplan.gds has the rest."),
        ...(tint.length ? ["The qubits in use are tinted." + (this.dead.size ? " A cross marks what is dead." : "")] : []),
      ],
    );
  }

  heatMap(quantity, used) {
    const { draw, RAMP } = Views;
    const { sites, couplers, spareCouplers, measured } = this.facts;
    const finite = measured.map(([, values]) => values[quantity]).filter(Number.isFinite).sort((a, b) => a - b);
    const [low, high] = finite.length ? [finite[0], finite.at(-1)] : [Infinity, Infinity];
    const isLogarithmic = low > 0 && high > 4 * low;
    const level = isLogarithmic ? Math.log : Number;
    const colour = (ends) => {
      const value = this.measured.get(Views.key(ends))?.[quantity];
      if (value === undefined) return Views.UNMEASURED;
      const share = Number(value) >= high ? 1 : (level(value) - level(low)) / (level(high) - level(low));
      const at = Math.min(Math.floor(share * (RAMP.length - 1)), RAMP.length - 2);
      const mix = share * (RAMP.length - 1) - at;
      const channel = (hex, start) => parseInt(hex.slice(start, start + 2), 16);
      return `rgb(${[1, 3, 5].map((start) => Math.round((1 - mix) * channel(RAMP[at], start) + mix * channel(RAMP[at + 1], start)))})`;
    };
    const links = [...couplers, ...spareCouplers].map((pair) => pair.map((qubit) => sites[qubit])).map((ends) =>
      draw("path", { class: "link", d: `M${ends.map((end) => this.point(end)).join("L")}`, stroke: colour(ends) }));
    const discs = sites.map((site) => {
      const [cx, cy] = this.point(site);
      return draw("circle", { class: "disc", cx, cy, r: 11, fill: colour([site]) });
    });
    const stops = RAMP.map((stop, at) => draw("stop", { offset: at / (RAMP.length - 1), "stop-color": stop }));
    const scale = [
      draw("linearGradient", { id: "ramp" }, stops),
      draw("rect", { width: 300, height: 14, fill: "url(#ramp)" }),
      draw("text", { y: 31 }, [Views.number(low)]),
      draw("text", { x: 300, y: 31, "text-anchor": "end" }, [Views.number(high)]),
      draw("text", { x: 312, y: 12 }, [quantity + (isLogarithmic ? ", on a logarithmic scale" : "")]),
    ];
    const extreme = (pick, axis) => sites.reduce((found, site) => pick(found, site[axis]), sites[0][axis]);
    const box = [extreme(Math.min, 0) - 1, extreme(Math.min, 1) - 1, extreme(Math.max, 0) + 1, extreme(Math.max, 1) + 1];
    const tint = this.tint(used);
    const caption = ["What is grey has no value of its own in this column."];
    if (tint.length) caption.push("The qubits in use are tinted. A cross marks what is dead.");
    return this.frame(box, [...tint, ...links, ...discs], caption, scale);
  }

  // The tooltip's rows on the calibration of a qubit, or of the coupler between two.
  rows(...sites) {
    const values = Object.entries(this.measured.get(Views.key(sites)) ?? {});
    const rows = values.map(([name, value]) => [name, Views.number(value)]);
    return this.dead.has(Views.key(sites)) ? [["state", "dead"], ...rows] : rows;
  }
}
