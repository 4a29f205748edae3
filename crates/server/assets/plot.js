// @ts-check
// Lets a mouse or pen drag a box on the plot. A finger scrolls the page, and chooses with the dots or the form.
"use strict";

/** @typedef {{x: number, y: number}} Point */

/** How far the pointer must move, in the plot's units, before a press is a drag and not a click. */
const THRESHOLD = 6;

/**
 * @param {SVGSVGElement} plot
 * @param {HTMLFormElement} form
 * @returns {void}
 */
function allowDragging(plot, form) {
  const [world, left, top] = ["world", "left", "top"].map((name) => Number(plot.dataset[name]));
  const outline = document.createElementNS("http://www.w3.org/2000/svg", "path");
  outline.classList.add("box");
  /** @type {Point | null} */
  let start = null;

  /** @type {(event: PointerEvent) => Point} */
  const pointOf = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(plot.getScreenCTM()?.inverse());
  /** @type {(x: number) => number} */
  const longitude = (x) => ((((((x + left) / world) % 1) + 1) % 1) - 0.5) * 360;
  /** @type {(y: number) => number} */
  const latitude = (y) => (Math.atan(Math.sinh(Math.PI * (1 - (2 * (y + top)) / world))) * 180) / Math.PI;

  /** @type {(from: Point, to: Point) => void} */
  const choose = (from, to) => {
    const goesRound = Math.abs(to.x - from.x) >= world;
    const edges = {
      north: latitude(Math.min(from.y, to.y)),
      south: latitude(Math.max(from.y, to.y)),
      west: goesRound ? -180 : longitude(Math.min(from.x, to.x)),
      east: goesRound ? 180 : longitude(Math.max(from.x, to.x)),
    };
    const decimals = Math.max(1, Math.ceil(Math.log10(world / 360)));
    for (const [name, degrees] of Object.entries(edges)) {
      const input = form.elements.namedItem(name);
      if (input instanceof HTMLInputElement) input.value = degrees.toFixed(decimals);
    }
    form.requestSubmit();
  };

  /** @type {() => void} */
  const stop = () => {
    start = null;
    outline.remove();
  };

  plot.addEventListener("dragstart", (event) => event.preventDefault());
  plot.addEventListener("pointerdown", (event) => {
    if (event.button === 0 && event.pointerType !== "touch") start = pointOf(event);
  });
  plot.addEventListener("pointermove", (event) => {
    if (!start || event.buttons === 0) return stop();
    const at = pointOf(event);
    if (!outline.isConnected && Math.hypot(at.x - start.x, at.y - start.y) < THRESHOLD) return;
    plot.setPointerCapture(event.pointerId);
    outline.setAttribute("d", `M${start.x} ${start.y}H${at.x}V${at.y}H${start.x}Z`);
    if (!outline.isConnected) plot.append(outline);
  });
  plot.addEventListener("pointerup", (event) => {
    if (start && outline.isConnected) choose(start, pointOf(event));
    stop();
  });
  plot.addEventListener("pointercancel", stop);
  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape") stop();
  });

  plot.classList.add("draggable");
  if (!matchMedia("(pointer: coarse)").matches) document.getElementById("drag-hint")?.removeAttribute("hidden");
}

{
  const [plot, form] = [document.querySelector(".plot"), document.getElementById("box")];
  if (plot instanceof SVGSVGElement && form instanceof HTMLFormElement) allowDragging(plot, form);
}
