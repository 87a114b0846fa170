import { newGates } from '../../support/gates';
import { failureOf } from '../../support/pools';
import { completerStolen, forkStolen } from '../fixtures/runtime-objects';
import { sharedPool } from '../support';

const pool = sharedPool({ parallelism: 2 });

test.each([
  ['fork', 'returns', forkStolen, false],
  ['fork', 'throws', forkStolen, true],
  ['fork', 'leaves a failed fork', forkStolen, true],
  ['completer', 'completes', completerStolen, false],
  ['completer', 'completes the root', completerStolen, false],
  ['completer', 'completes the root after itself', completerStolen, false],
  ['completer', 'throws', completerStolen, true],
  ['completer', 'throws after it has completed', completerStolen, true],
])("the runtime's objects arrive from a stolen %s that %s", async (_kind, ending, task, fails) => {
  const gates = newGates();
  const { stealCount } = pool.stats();
  const job = pool.invoke(task, gates, ending);
  const cargo = await (fails ? failureOf(job) : job);
  expect(pool.stats().stealCount).toBeGreaterThan(stealCount);
  // The fork that the thief leaves may be stolen back.
  if (ending !== 'leaves a failed fork') expect(cargo.thread).not.toBe(gates[1]);
  expect({
    blob: [await cargo.blob.text(), cargo.blob.type],
    keys: [String(cargo.secret.export()), cargo.publicKey.asymmetricKeyType],
    net: [cargo.blockList.check('192.0.2.1'), cargo.address.port],
    histogram: cargo.histogram.max,
    wasm: [String(cargo.module), String(cargo.memory.buffer)],
    bytes: [cargo.moved[49_999], cargo.fixed[65_535], cargo.shared[0], String(cargo.shared.buffer)],
    queue: cargo.queue.poll(),
  }).toEqual({
    blob: ['text', 'text/plain'],
    keys: ['key', 'ed25519'],
    net: [true, 8],
    histogram: 4,
    wasm: ['[object WebAssembly.Module]', '[object SharedArrayBuffer]'],
    bytes: [7, 8, 9, '[object SharedArrayBuffer]'],
    queue: 'queued',
  });
});
