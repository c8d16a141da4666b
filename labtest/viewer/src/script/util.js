// Small helpers. Text reaches the page only through `make` and `textContent`, so it stays text.

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} id */
export function inputById(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/**
 * @param {string} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/**
 * @param {() => void} action
 * @param {(Node | string)[]} children
 */
export function makeButton(action, ...children) {
  const button = make("button", "", ...children);
  button.addEventListener("click", action);
  return button;
}

/**
 * How many of the places from 0 to `length` come before the first for which `isBefore` is false.
 * @param {number} length
 * @param {(place: number) => boolean} isBefore
 */
export function bisect(length, isBefore) {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isBefore(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export function clamp(value, low, high) {
  return Math.max(low, Math.min(high, value));
}

/** @param {number} micros */
export function seconds(micros, digits = 3) {
  return `${(micros / 1e6).toFixed(digits)} s`;
}

/**
 * The hue of a round. The golden angle keeps neighbouring rounds far apart.
 * @param {number} round
 */
export function hue(round) {
  return Math.round((round * 137.5 + 70) % 360);
}

/** The size of the page's text, in pixels. */
export function rem() {
  return parseFloat(getComputedStyle(document.documentElement).fontSize);
}
