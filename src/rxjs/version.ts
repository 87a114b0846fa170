import * as rxjs from 'rxjs';

// Backpressure follows the chain of subscribers, which RxJS 6 breaks at each inner subscription.
if (typeof (rxjs as Partial<typeof rxjs>).firstValueFrom !== 'function') {
  throw new Error(
    'forkjoin-rx/rxjs needs RxJS 7 or later, and the one installed is older. Run "npm install rxjs@7", or use ' +
      'pool.map, which needs no RxJS.',
  );
}

// An export keeps esbuild from wrapping this file as CommonJS, which costs each page 300 bytes.
export {};
