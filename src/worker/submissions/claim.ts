import { unpack } from '../../codec/packet';
import { decode } from '../../codec/reading/decoder';
import type { RingCallee, RingEntry } from '../../memory/pool/submission-ring';
import { noteReceived } from '../../platform/threads/garbage';
import { carrierOf, Form, NO_ARGS } from '../../protocol/forms';
import type { Parcel } from '../../protocol/messages';
import { readShareList, shareListBytes } from '../../protocol/share-list';
import type { TaskDefinition } from '../../task/definition/definition';
import type { WorkerContext } from '../context/worker-context';

/** A submission that is this worker's to run: a slot that it has claimed, or a call that came by mail. */
export interface Claim extends RingEntry, RingCallee {
  /** Once it has come. */
  parcel?: Parcel;
}

/** A claim that outlasts the next look at its ring. */
export function keepClaim({ job, form, datum, task, args, allowance }: Claim): Claim {
  return { job, form, datum, task, args, allowance };
}

/** Reads a claim's value, and calls the task with it. */
export function callClaim(worker: WorkerContext, { run }: TaskDefinition, claim: Claim): unknown {
  const value = valueOf(worker, claim);
  if (claim.form & Form.Spread) return run(...(value as unknown[]));
  return claim.args === NO_ARGS ? run(value) : run(value, ...worker.args.get(claim.args));
}

function valueOf(worker: WorkerContext, claim: Claim): unknown {
  const carrier = carrierOf(claim.form);
  if (carrier === Form.Number) return claim.datum;
  if (carrier === Form.Block) return decode(worker.pool.payloads, claim.datum | 0);
  if (carrier === Form.BlockWithShares) return decodeWithShares(worker, claim.datum | 0);
  const parcel = claim.parcel as Parcel;
  noteReceived(parcel.shared);
  return 'bytes' in parcel
    ? unpack(parcel)
    : decode(worker.pool.payloads, claim.datum | 0, parcel.shared, parcel.carried);
}

function decodeWithShares(worker: WorkerContext, offset: number): unknown {
  const { payloads } = worker.pool;
  const ids = readShareList(payloads, offset);
  const shared = worker.announced(() => worker.shares.resolve(ids));
  return decode(payloads, offset + shareListBytes(ids.length), shared);
}
