import type { SharedTransferQueue as Real } from '../../../channel/shared/shared-transfer-queue';
import { unavailable } from '../../platform/unavailable';

function refuse(): never {
  unavailable(
    'A SharedTransferQueue',
    "Use a LinkedTransferQueue on the page, and run tasks on a WebWorkerExecutor of 'forkjoin-rx/web'.",
  );
}

export const SharedTransferQueue = class SharedTransferQueue {
  constructor() {
    refuse();
  }

  static attach(): never {
    refuse();
  }
} satisfies Record<keyof typeof Real, unknown> as unknown as typeof Real;
