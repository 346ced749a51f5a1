"use strict";

// Pan and zoom over one SVG. While the view moves, the browser only shifts the picture that it
// has already painted; it paints afresh once the view rests. That keeps large chips smooth.
class Stage {
  static REST_MS = 120;
  static MOST_SCALE = 40;
  static LEAST_SCALE_FOR_LABELS = 0.35;

  constructor(element, { onHover, onClick }) {
    this.element = element;
    let last = null;
    let travelled = 0;
    element.addEventListener("pointerdown", (event) => {
      [last, travelled] = [event, 0];
      element.setPointerCapture(event.pointerId);
    });
    element.addEventListener("pointermove", (event) => {
      if (!last) return onHover(event);
      const [dx, dy] = [event.clientX - last.clientX, event.clientY - last.clientY];
      [last, travelled] = [event, travelled + Math.hypot(dx, dy)];
      const { x, y, scale } = this.view;
      this.move({ x: x - dx / scale, y: y - dy / scale, scale });
      onHover(null);
    });
    element.addEventListener("pointerup", (event) => {
      if (last && travelled < 4) onClick(event);
      last = null;
    });
    element.addEventListener("pointercancel", () => (last = null));
    element.addEventListener("pointerleave", () => onHover(null));
    element.addEventListener("wheel", (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      this.zoom(Math.exp(-pixels / 400), this.offsetOf(event));
      onHover(null);
    }, { passive: false });
    new ResizeObserver(() => this.svg && this.paint()).observe(element);
  }

  // With `keepView`, the new picture is seen from where the old one was.
  show(svg, keepView) {
    const { width, height } = svg.viewBox.baseVal;
    const { e, f } = svg.querySelector(".chip").transform.baseVal.getItem(0).matrix;
    Object.assign(this, { svg, size: { width, height }, chipOrigin: { x: e, y: f } });
    svg.querySelector("title").remove();
    this.element.replaceChildren(svg);
    if (keepView) this.paint();
    else this.fit();
  }

  get fittingScale() {
    const { clientWidth, clientHeight } = this.element;
    return Math.min(clientWidth / this.size.width, clientHeight / this.size.height, 2);
  }

  fit() {
    this.centre(this.size.width / 2, this.size.height / 2, this.fittingScale);
  }

  // Bring a point of the chip to the middle, close enough to read.
  visit([x, y]) {
    this.centre(x + this.chipOrigin.x, y + this.chipOrigin.y, Math.max(this.view.scale, 1));
  }

  centre(x, y, scale) {
    const { clientWidth, clientHeight } = this.element;
    this.view = { x: x - clientWidth / 2 / scale, y: y - clientHeight / 2 / scale, scale };
    this.paint();
  }

  zoom(factor, [left, top] = [this.element.clientWidth / 2, this.element.clientHeight / 2]) {
    const { x, y, scale } = this.view;
    const next = Math.min(Math.max(scale * factor, this.fittingScale / 2), Stage.MOST_SCALE);
    this.move({ x: x + left / scale - left / next, y: y + top / scale - top / next, scale: next });
  }

  move(view) {
    this.view = view;
    const [dx, dy] = ["x", "y"].map((axis) => (this.painted[axis] - view[axis]) * view.scale);
    this.svg.style.transform = `translate(${dx}px, ${dy}px) scale(${view.scale / this.painted.scale})`;
    clearTimeout(this.resting);
    this.resting = setTimeout(() => this.paint(), Stage.REST_MS);
  }

  paint() {
    const { x, y, scale } = (this.painted = this.view);
    const { clientWidth, clientHeight } = this.element;
    this.svg.style.transform = "";
    this.svg.setAttribute("viewBox", `${x} ${y} ${clientWidth / scale} ${clientHeight / scale}`);
    this.element.classList.toggle("distant", scale < Stage.LEAST_SCALE_FOR_LABELS);
  }

  offsetOf(event) {
    const { left, top } = this.element.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  // The point of the chip under a pointer.
  pointOf(event) {
    const [left, top] = this.offsetOf(event);
    const { x, y, scale } = this.view;
    return [x + left / scale - this.chipOrigin.x, y + top / scale - this.chipOrigin.y];
  }
}
