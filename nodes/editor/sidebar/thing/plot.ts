import { el } from '../../dom';
import { text } from '../page';

const MOST_POINTS = 60;
const SVG = 'http://www.w3.org/2000/svg';

function short(value: number): string {
  return String(Number(value.toPrecision(4)));
}

/** A line through the latest numbers, with the highest and the lowest beside it. It shows once there are two. */
export class Plot {
  private readonly line = document.createElementNS(SVG, 'polyline');
  private readonly scale = el('span', { class: 'wot-hint', 'aria-hidden': 'true' });
  readonly element = el('div', { class: 'wot-plot', role: 'img', hidden: true });
  private readonly values: number[] = [];

  constructor() {
    const svg = document.createElementNS(SVG, 'svg');
    svg.setAttribute('viewBox', '0 0 1 1');
    svg.setAttribute('preserveAspectRatio', 'none');
    svg.append(this.line);
    this.element.append(svg, this.scale);
  }

  add(value: number): void {
    const { values } = this;
    if (values.length === 1 && values[0] === value) return;
    if (values.push(value) > MOST_POINTS) values.shift();
    if (values.length < 2) return;
    const [low, high] = [Math.min(...values), Math.max(...values)];
    // Halves, since the difference of two huge numbers may be infinite.
    const heightOf = (each: number): number => (high === low ? 0.5 : (high / 2 - each / 2) / (high / 2 - low / 2));
    this.line.setAttribute(
      'points',
      values.map((each, index) => `${index / (values.length - 1)},${heightOf(each)}`).join(' '),
    );
    this.scale.textContent = `${short(high)}\n${short(low)}`;
    this.element.setAttribute('aria-label', text('plot', { low: short(low), high: short(high) }));
    this.element.hidden = false;
  }
}
