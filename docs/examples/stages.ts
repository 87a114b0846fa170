// A three-stage pipeline whose stages all run in workers. No element passes through the main thread.
//
//   produce --blocks--> mine (twice) --proofs--> summarize
//
// Run it with: npx ts-node docs/examples/stages.ts
import { ForkJoinPool, SharedTransferQueue } from 'forkjoin-rx';
import { mine, produce, summarize, type Block, type Proof } from './stages-tasks';

async function main(): Promise<void> {
  const pool = new ForkJoinPool();
  const blocks = new SharedTransferQueue<Block>({ capacity: 0 });
  const proofs = new SharedTransferQueue<Proof>({ capacity: 16 });

  try {
    // A queue is closed from here, once every task that feeds it has finished.
    const [summary] = await Promise.all([
      pool.invoke(summarize, proofs),
      Promise.all([1, 2].map(() => pool.invoke(mine, blocks, proofs))).then(() => proofs.close()),
      pool.invoke(produce, blocks, 500).then(() => blocks.close()),
    ]);
    console.log(`${summary.blocks} blocks took ${summary.attempts} attempts.`);
    console.log(`The lowest hash is that of block ${summary.best?.id}: ${summary.best?.hash}`);
  } finally {
    // If a stage has failed, this ends the others, which would wait for it for ever.
    blocks.abort();
    proofs.abort();
    await pool.close();
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
