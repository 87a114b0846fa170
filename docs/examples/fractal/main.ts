// The Mandelbrot set, tile by tile: npm run example:fractal
import { forkJoinMap } from 'forkjoin-rx/rxjs';
import { WebWorkerExecutor } from 'forkjoin-rx/web';
import { from, fromEvent, map, scan, startWith, switchMap, tap } from 'rxjs';
import * as tasks from './tasks';

const TILE = 60;
const ZOOM = 3;

const canvas = document.querySelector('canvas')!;
const progress = document.querySelector('progress')!;
const status = document.querySelector('output')!;
const context = canvas.getContext('2d')!;

const pool = new WebWorkerExecutor({
  tasks,
  worker: () => new Worker(new URL('./worker.js', import.meta.url), { type: 'module' }),
});

const WHOLE_SET: tasks.View = { re: -2.6, im: -1.2, step: 2.4 / canvas.height, iterations: 4000 };

/** From the middle outwards. */
function tilesOf({ width, height }: HTMLCanvasElement): tasks.Tile[] {
  const tiles = [];
  for (let top = 0; top < height; top += TILE)
    for (let left = 0; left < width; left += TILE) tiles.push({ left, top, size: TILE });
  const distance = ({ left, top }: tasks.Tile) =>
    Math.hypot(2 * left + TILE - width, 2 * top + TILE - height);
  return tiles.sort((a, b) => distance(a) - distance(b));
}

/** The point under the pointer stays there. */
function zoomed(view: tasks.View, { offsetX, offsetY, shiftKey }: MouseEvent): tasks.View {
  const step = shiftKey ? view.step * ZOOM : view.step / ZOOM;
  const shift = (view.step - step) * (canvas.width / canvas.clientWidth);
  return { ...view, step, re: view.re + shift * offsetX, im: view.im + shift * offsetY };
}

function begin(view: tasks.View): void {
  context.fillStyle = '#101418c0';
  context.fillRect(0, 0, canvas.width, canvas.height);
  progress.value = 0;
  status.value = `${Number((WHOLE_SET.step / view.step).toPrecision(6))}×`;
}

const tiles = tilesOf(canvas);
progress.max = tiles.length;

fromEvent<MouseEvent>(canvas, 'click')
  .pipe(
    scan(zoomed, WHOLE_SET),
    startWith(WHOLE_SET),
    tap(begin),
    // A new view unsubscribes from the last, whose remaining tiles are then never computed.
    switchMap((view) =>
      from(tiles).pipe(
        forkJoinMap(tasks.renderTile, { pool, args: [view], ordered: false }),
        map((result, index) => ({ ...result, done: index + 1 })),
      ),
    ),
  )
  .subscribe({
    next({ tile, pixels, done }) {
      context.putImageData(new ImageData(pixels, tile.size), tile.left, tile.top);
      progress.value = done;
    },
    error: (error) => (status.value = String(error)),
  });
