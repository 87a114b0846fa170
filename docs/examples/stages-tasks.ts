import { createHash } from 'node:crypto';
import { defineTask, type SharedTransferQueue } from 'forkjoin-rx';

export interface Block {
  id: number;
  text: string;
}

export interface Proof {
  id: number;
  nonce: number;
  hash: string;
}

export interface Summary {
  blocks: number;
  attempts: number;
  best?: Proof;
}

/** Stage 1. Each block is made only when the one before it has been pulled. */
export const produce = defineTask(__filename, async (blocks: SharedTransferQueue<Block>, count: number) => {
  for (let id = 0; id < count; id++) await blocks.transfer({ id, text: `block ${id}` });
});

/** Stage 2. An async stage holds no worker while it waits. Any number of these can share the queues. */
export const mine = defineTask(
  __filename,
  async (blocks: SharedTransferQueue<Block>, proofs: SharedTransferQueue<Proof>) => {
    for await (const block of blocks) await proofs.put(prove(block));
  },
);

/** Stage 3. */
export const summarize = defineTask(__filename, async (proofs: SharedTransferQueue<Proof>) => {
  const summary: Summary = { blocks: 0, attempts: 0 };
  for await (const proof of proofs) {
    summary.blocks++;
    summary.attempts += proof.nonce + 1;
    if (summary.best === undefined || proof.hash < summary.best.hash) summary.best = proof;
  }
  return summary;
});

function prove({ id, text }: Block): Proof {
  for (let nonce = 0; ; nonce++) {
    const hash = createHash('sha256').update(`${text}:${nonce}`).digest('hex');
    if (hash.startsWith('00')) return { id, nonce, hash };
  }
}
