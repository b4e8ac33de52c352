/** Pan and zoom, by mouse, touch and keyboard. */
import { select } from 'd3-selection';
import { zoom, zoomIdentity, type ZoomTransform } from 'd3-zoom';

interface Point {
  readonly x: number;
  readonly y: number;
}

const PAN_PIXELS = 80;
const ZOOM_STEP = 1.5;
const CLOSEST_FIT = 2.4;

export class Viewport {
  transform: ZoomTransform = zoomIdentity;
  private readonly behavior = zoom<SVGSVGElement, unknown>().scaleExtent([0.01, 6]).clickDistance(4);
  private readonly surface;

  constructor(
    private readonly root: SVGSVGElement,
    moved: () => void,
  ) {
    this.behavior.on('zoom', ({ transform }) => {
      this.transform = transform;
      moved();
    });
    this.surface = select(root).call(this.behavior);
  }

  /** `around` is a point of the map's box, which stays in its place. */
  zoom(steps: number, around?: [number, number]): void {
    this.behavior.scaleBy(this.surface, ZOOM_STEP ** steps, around);
  }

  /** Where a click changes something, a double click must not be the way to zoom. */
  ignoreDoubleClicks(): void {
    this.surface.on('dblclick.zoom', null);
  }

  pan(right: number, down: number): void {
    const step = -PAN_PIXELS / this.transform.k;
    this.behavior.translateBy(this.surface, right * step, down * step);
  }

  /** The margins leave room for names, the caption and the legend. */
  frame(points: readonly Point[], closest = CLOSEST_FIT): void {
    if (points.length === 0) return;
    const { width, height } = this.root.getBoundingClientRect();
    const [xs, ys] = [points.map(({ x }) => x), points.map(({ y }) => y)];
    const [left, right, top, bottom] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
    const scale = Math.min(
      closest,
      Math.max(1, width - 110) / (right - left),
      Math.max(1, height - 160) / (bottom - top),
    );
    const centered = zoomIdentity.translate(width / 2, height / 2 - 6).scale(scale);
    this.behavior.transform(this.surface, centered.translate(-(left + right) / 2, -(top + bottom) / 2));
  }
}
