import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { BROWSER_NAMES, useBrowser } from './support';

const TILES = 135;
/** At the edge of the set, three times over. */
const SEAHORSES = { x: 417, y: 240 };

const server = spawn(process.execPath, [join(__dirname, '../../docs/examples/fractal/serve.js'), '0']);
let url: string;

beforeAll(async () => void ([url] = /http:\S+/.exec(await once(server.stdout, 'data').then(String))));
afterAll(() => void server.kill());

/** Runs in the page, before its scripts. It counts the tiles, and zooms when as many are drawn as `zoomAt` says. */
function watchTiles(zoomAt: number, { x, y }) {
  const seen = (globalThis.seen = { posted: 0, drawn: 0, frames: new Set() });
  let frame = 0;
  const countFrames = () => (frame = requestAnimationFrame(countFrames));
  countFrames();
  const { postMessage } = Worker.prototype;
  Worker.prototype.postMessage = function (message, transfer) {
    seen.posted += message.values?.length ?? 0;
    postMessage.call(this, message, transfer);
  };
  const { putImageData } = CanvasRenderingContext2D.prototype;
  CanvasRenderingContext2D.prototype.putImageData = function (...args) {
    putImageData.apply(this, args);
    seen.frames.add(frame);
    const { left, top } = this.canvas.getBoundingClientRect();
    const click = new MouseEvent('click', { clientX: left + x, clientY: top + y });
    if (++seen.drawn === zoomAt) this.canvas.dispatchEvent(click);
  };
}

describe.each(BROWSER_NAMES)('the fractal in %s', (name) => {
  const open = useBrowser(name);

  async function openExample(zoomAt: number) {
    const page = await open('about:blank');
    await page.setViewport({ width: 932, height: 604 });
    await page.evaluateOnNewDocument(watchTiles, zoomAt, SEAHORSES);
    await page.goto(url);
    const drawn = async (zoom: string) => {
      const bar = 'document.querySelector("progress")';
      await page.waitForFunction(
        `document.querySelector("output").value === "${zoom}" && ${bar}.value === ${TILES}`,
      );
      return (await page.evaluate('({ ...seen, frames: seen.frames.size })')) as Record<string, number>;
    };
    return { page, drawn };
  }

  test('is drawn tile by tile, while frames go on, and again after a click', async () => {
    const { page, drawn } = await openExample(0);
    const seen = await drawn('1×');
    expect(seen).toMatchObject({ posted: TILES, drawn: TILES });
    expect(seen.frames).toBeGreaterThan(5);
    const colourAt = (x: number, y: number) =>
      page.evaluate(
        `[...document.querySelector("canvas").getContext("2d").getImageData(${x}, ${y}, 1, 1).data]`,
      );
    expect(await colourAt(560, 270)).toEqual([0, 0, 0, 255]);
    expect(await colourAt(899, 539)).not.toEqual([0, 0, 0, 255]);
    for (const zoom of ['3×', '9×', '27×']) {
      await page.click('canvas', { offset: SEAHORSES });
      await drawn(zoom);
    }
  });

  test('drops the rest of a view when it is zoomed', async () => {
    const { drawn } = await openExample(10);
    const seen = await drawn('3×');
    expect(seen.drawn).toBe(10 + TILES);
    expect(seen.posted).toBeLessThan(2 * TILES);
  });
});
