import { defineTask, move } from 'forkjoin-rx';

/** A square of the canvas, in pixels. */
export interface Tile {
  readonly left: number;
  readonly top: number;
  readonly size: number;
}

/** The complex number at the canvas's top left corner, and the step from one pixel to the next. */
export interface View {
  readonly re: number;
  readonly im: number;
  readonly step: number;
  readonly iterations: number;
}

/** How long the point takes to leave the Mandelbrot set, smoothed; 0 if it stays. */
function escapeTime(re: number, im: number, iterations: number): number {
  for (let count = 1, x = 0, y = 0; count <= iterations; count++) {
    const squared = x * x + y * y;
    if (squared > 256) return count + 2 - Math.log2(Math.log(squared));
    const nextX = x * x - y * y + re;
    y = 2 * x * y + im;
    x = nextX;
  }
  return 0;
}

export const renderTile = defineTask(import.meta.url, (tile: Tile, view: View) => {
  const pixels = new Uint8ClampedArray(4 * tile.size ** 2).fill(255);
  for (let index = 0; index < tile.size ** 2; index++) {
    const re = view.re + view.step * (tile.left + (index % tile.size));
    const im = view.im + view.step * (tile.top + Math.floor(index / tile.size));
    const time = escapeTime(re, im, view.iterations);
    for (let channel = 0; channel < 3; channel++)
      pixels[4 * index + channel] =
        time && 128 + 127 * Math.cos(0.45 * Math.sqrt(time) + 2.6 + 0.65 * channel);
  }
  return { tile, pixels: move(pixels) };
});
