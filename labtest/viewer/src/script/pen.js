// The shapes of the timeline, on a canvas, in the page's colours.

import { hue, rem } from "./util.js";

export class Pen {
  /**
   * Clears `canvas`, and gives it this size in CSS pixels.
   * @param {HTMLCanvasElement} canvas
   * @param {number} width
   * @param {number} height
   */
  constructor(canvas, width, height) {
    const style = getComputedStyle(canvas);
    const read = (/** @type {string} */ name) => style.getPropertyValue(`--${name}`);
    const [paper, panel, ink, faint, rule, accent, bad, good, lightness] =
      ["paper", "panel", "ink", "faint", "rule", "accent", "bad", "good", "lightness"].map(read);
    this.colours = { paper, panel, ink, faint, rule, accent, bad, good };
    this.lightness = lightness;
    this.em = rem();
    const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
    canvas.style.height = `${height}px`;
    this.context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.context.resetTransform();
    this.context.scale(devicePixelRatio, devicePixelRatio);
    this.context.font = `${this.em * 0.88}px ${style.fontFamily}`;
    this.context.textBaseline = "middle";
    this.box(0, 0, width, height, paper);
  }

  /** @param {number} round */
  shade(round) {
    return `hsl(${hue(round)} 70% ${this.lightness})`;
  }

  /** @type {(x: number, y: number, width: number, height: number, fill: string, border?: string, weight?: number) => void} */
  box = (x, y, width, height, fill, border, weight = 1) => {
    this.context.fillStyle = fill;
    this.context.fillRect(x, y, width, height);
    if (!border) return;
    [this.context.strokeStyle, this.context.lineWidth] = [border, weight];
    this.context.strokeRect(x, y, width, height);
  };

  /** @type {(points: number[], colour: string, weight?: number, dashes?: number[]) => void} */
  line = (points, colour, weight = 1, dashes = []) => {
    const { context } = this;
    [context.strokeStyle, context.lineWidth] = [colour, weight];
    if (dashes.length > 0) context.setLineDash(dashes);
    this.#trace(points);
    context.stroke();
    if (dashes.length > 0) context.setLineDash([]);
  };

  /** @type {(points: number[], colour: string) => void} */
  polygon = (points, colour) => {
    this.context.fillStyle = colour;
    this.#trace(points);
    this.context.fill();
  };

  /** @param {number[]} points */
  #trace(points) {
    this.context.beginPath();
    for (let n = 0; n < points.length; n += 2) this.context.lineTo(points[n], points[n + 1]);
  }

  /** @type {(x: number, y: number, radius: number, colour: string) => void} */
  disc = (x, y, radius, colour) => {
    this.context.fillStyle = colour;
    this.context.beginPath();
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
    this.context.fill();
  };

  /** @type {(x: number, y: number, size: number, colour: string) => void} */
  cross = (x, y, size, colour) => {
    this.line([x - size, y - size, x + size, y + size, x, y, x - size, y + size, x + size, y - size], colour, 2);
  };

  /** @type {(x: number, y: number, size: number, colour: string) => void} */
  triangle = (x, y, size, colour) => this.polygon([x - size, y + size, x + size, y + size, x, y - size], colour);

  /** @type {(x: number, y: number, size: number, colour: string) => void} */
  diamond = (x, y, size, colour) => this.polygon([x - size, y, x, y - size, x + size, y, x, y + size], colour);

  /** @type {(x: number, y: number, angle: number, colour: string, open: boolean) => void} */
  head = (x, y, angle, colour, open) => {
    const barb = (/** @type {number} */ turn) =>
      [x - this.em * 0.6 * Math.cos(angle + turn), y - this.em * 0.6 * Math.sin(angle + turn)];
    const points = [...barb(0.42), x, y, ...barb(-0.42)];
    if (open) this.line(points, colour, 1.2);
    else this.polygon(points, colour);
  };

  /** @type {(x: number, y: number, width: number, height: number, colour: string) => void} */
  hatch = (x, y, width, height, colour) => {
    const { context } = this;
    [context.strokeStyle, context.lineWidth] = [colour, 1];
    context.beginPath();
    for (let left = x; left + height <= x + width; left += 6) {
      context.moveTo(left, y + height);
      context.lineTo(left + height, y);
    }
    context.stroke();
  };

  /** @param {string} text */
  measure(text) {
    return this.context.measureText(text).width;
  }

  /** @type {(text: string, x: number, y: number, colour: string, backing?: string) => void} */
  write = (text, x, y, colour, backing) => {
    if (backing) this.box(x - 2, y - this.em * 0.5, this.measure(text) + 4, this.em, backing);
    this.context.fillStyle = colour;
    this.context.fillText(text, x, y + 1);
  };

  /**
   * The first of `texts` that fits in `room`; else the last, cut short; else nothing.
   * @param {string[]} texts
   * @param {number} room
   */
  fit(texts, room) {
    if (room < this.em * 0.6) return "";
    const whole = texts.find((text) => this.measure(text) <= room);
    if (whole !== undefined) return whole;
    const last = texts[texts.length - 1];
    const length = Math.floor((last.length * room) / this.measure(last)) - 2;
    return length > 3 ? `${last.slice(0, length)}…` : "";
  }
}
