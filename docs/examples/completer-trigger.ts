// A step that two others trigger: a packet is put together once its header and its body are both ready.
//
//   npx ts-node docs/examples/completer-trigger.ts
import { createHash } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import { commonPool, type Completer, defineCompleter, inForkJoinPool } from 'forkjoin-rx';

const HEADER_BYTES = 32;

function checksumOf(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

const header = defineCompleter(__filename, {
  compute: (self: Completer<Buffer>, text: string) => self.complete(checksumOf(text)),
});

const body = defineCompleter(__filename, {
  compute: (self: Completer<Buffer>, text: string) => self.complete(gzipSync(text)),
});

export const packet = defineCompleter(__filename, {
  compute(self: Completer<Buffer>, text: string) {
    // The first part to arrive counts down, and the second triggers onCompletion. No thread waits for either.
    self.setPendingCount(1);
    self.fork(header, text);
    self.fork(body, text);
  },
  onCompletion: (self, parts) => Buffer.concat(parts),
});

async function main(text: string): Promise<void> {
  const bytes = await commonPool().invoke(packet, text);
  const received = gunzipSync(bytes.subarray(HEADER_BYTES)).toString();
  const isIntact = checksumOf(received).equals(bytes.subarray(0, HEADER_BYTES));
  console.log(`${received.length} characters in ${bytes.length} bytes, ${isIntact ? 'intact' : 'damaged'}`);
}

if (!inForkJoinPool()) void main('fork, steal, join. '.repeat(10_000));
