// Points, and the elements of an SVG drawing.

/** @typedef {{x: number, y: number}} Point */

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
export function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  setAttributes(element, attributes);
  element.append(...children);
  return element;
}

/**
 * @param {Element} element
 * @param {Record<string, string | number>} attributes
 */
export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
}

/** @type {(from: Point, to: Point) => Record<string, number>} */
export const lineEnds = (from, to) => ({ x1: from.x, y1: from.y, x2: to.x, y2: to.y });

/** @type {(from: Point, to: Point) => number} */
export const distance = (from, to) => Math.hypot(to.x - from.x, to.y - from.y);

/** The direction from one point to another, in degrees. @type {(from: Point, to: Point) => number} */
export const heading = (from, to) => (Math.atan2(to.y - from.y, to.x - from.x) * 180) / Math.PI;

/**
 * The point that is `ahead` of `from` on the way to `to`, and then `aside` to the right.
 * @type {(from: Point, to: Point, ahead: number, aside: number) => Point}
 */
export const along = (from, to, ahead, aside) => {
  const length = distance(from, to);
  const [dx, dy] = [(to.x - from.x) / length, (to.y - from.y) / length];
  return { x: from.x + dx * ahead - dy * aside, y: from.y + dy * ahead + dx * aside };
};

/** @type {(from: Point, to: Point, point: Point) => boolean} */
export const isRightOf = (from, to, point) => (to.x - from.x) * (point.y - from.y) > (to.y - from.y) * (point.x - from.x);

/**
 * Keeps a child of a group for each of a changing set of names. An element that stays keeps the
 * focus, and takes a click that began before it was drawn again.
 */
export class Layer {
  /** @type {Map<string, {element: SVGElement, look: string}>} */
  #children = new Map();

  /** @param {Element} group */
  constructor(group) {
    this.group = group;
  }

  /**
   * The element called `name`. `fill` draws it, if it is new or its `look` has changed.
   * @param {string} name
   * @param {unknown[]} look
   * @param {(element: SVGElement) => void} fill
   */
  show(name, look, fill) {
    let child = this.#children.get(name);
    if (!child) {
      child = { element: shape("g", { role: "button", "data-name": name }), look: "" };
      this.#children.set(name, child);
      this.group.append(child.element);
    }
    const wanted = JSON.stringify(look);
    if (child.look !== wanted) fill(child.element);
    child.look = wanted;
    return child.element;
  }

  /** @param {string[]} names */
  keepOnly(names) {
    for (const [name, { element }] of this.#children) {
      if (names.includes(name)) continue;
      element.remove();
      this.#children.delete(name);
    }
  }
}
