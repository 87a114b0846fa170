import { unavailable } from './unavailable';

export async function* gunzip(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array, void> {
  const source = chunks[Symbol.asyncIterator]();
  const deflated = new ReadableStream({
    async pull(controller) {
      const step = await source.next();
      if (step.done) controller.close();
      else controller.enqueue(step.value);
    },
    cancel: () => void source.return?.(),
  });
  const inflated = deflated.pipeThrough<Uint8Array>(new DecompressionStream('gzip')).getReader();
  try {
    for (let step; !(step = await inflated.read()).done;) yield step.value;
  } finally {
    inflated.cancel().catch(() => undefined);
  }
}

export function openPipe(): Promise<undefined> {
  return Promise.resolve(undefined);
}

export function openDestination(): never {
  unavailable('writeLines', 'Iterate the pipeline, and write its values where the page wants them.');
}
