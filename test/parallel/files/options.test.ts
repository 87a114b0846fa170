import { BadRecordError, parallel } from 'forkjoin-rx/parallel';
import { statSync } from 'node:fs';
import { setImmediate as turn } from 'node:timers/promises';
import { newGates } from '../../support/gates';
import * as tasks from '../fixtures/tasks';
import { expectSame, failureOf, range, useExecutors, useFolder } from './support';

const { save, forms } = useFolder();

describe.each(useExecutors())('on %s', (_, pool) => {
  describe.each(forms)('over %s', (_, count, inputOf) => {
    const text = range(count)
      .map((value) => `${String(value).padEnd(200)}\n`)
      .join('');
    const numbers = (input = inputOf(text)) => parallel.ndjson<number>(input).with({ pool });

    test("a step's first error stays as it is, and its stack gains the file and line", async () => {
      const input = inputOf(text);
      const error = await failureOf(
        numbers(input)
          .map(tasks.refuse, count - 1, count - 2)
          .count(),
      );
      expect(error).toMatchObject({ name: 'RangeError', message: `refused ${count - 2}` });
      expect(error.stack).toContain(`${typeof input === 'string' ? input : 'the input'}:${count - 1})`);
    });

    test('onFailure gets the text of each bad record in order, and is awaited', async () => {
      const events: unknown[] = [];
      async function onFailure(error: unknown, value: unknown) {
        events.push(error instanceof BadRecordError && error.line);
        await turn();
        events.push(value);
      }
      expect(
        await numbers(inputOf(`x\ny\r\n${text}z`))
          .with({ onFailure })
          .count(),
      ).toBe(count);
      expect(events).toEqual([1, 'x', 2, 'y', count + 3, 'z']);
    });

    test('what onFailure throws ends the run', async () => {
      const onFailure = () => Promise.reject(new Error('enough'));
      await expect(
        numbers(inputOf(`${text}x`))
          .with({ onFailure })
          .count(),
      ).rejects.toThrow('enough');
    });

    test('take and find end before a later bad record', async () => {
      const broken = () => numbers(inputOf(`${text}x\n`));
      expectSame(await broken().take(count).toArray(), range(count));
      expect(await broken().find((value, least) => value >= least, count - 2)).toBe(count - 2);
    });

    test('the last progress is the size of the input as it was saved', async () => {
      const content = `\ufeffTitle\na,b\n${text.replaceAll('\n', ',\n')}`;
      const input = inputOf(content);
      const total = typeof input === 'string' ? statSync(input).size : undefined;
      const onProgress = jest.fn();
      await parallel.csv(input).with({ pool, onProgress }).count();
      expect(onProgress).toHaveBeenLastCalledWith({ done: total ?? Buffer.byteLength(content), total });
    });
  });

  test('the progress of several files is the sum of their sizes', async () => {
    const onProgress = jest.fn();
    await parallel
      .csv(['a,b\n', 'a\n'.repeat(40_000), ''].map(save))
      .with({ pool, onProgress })
      .count();
    expect(onProgress).toHaveBeenLastCalledWith({ done: 80_004, total: 80_004 });
  });

  test.each([
    ['a small file', 20],
    ['a large file', 400],
  ])('as many async steps overlap as concurrency says, over %s', async (_, count) => {
    const path = save(range(count).join('\n'.padStart(200)));
    const numbers = parallel.ndjson(path).map(tasks.overlap, newGates(), 6);
    expectSame(await numbers.with({ pool, concurrency: 6 }).toArray(), range(count));
  });
});
