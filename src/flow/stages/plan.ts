import { isTransferQueue, type TransferQueue } from '../../channel/transfer-queue';
import { checkType, wrongType } from '../../options';
import { definitionOf, valueTaskOf } from '../../task/definition/definition';
import type { Executor } from '../executor';
import type { Outlet } from '../gate';
import {
  type AnyOperatorOptions,
  type InputSettings,
  inputSettings,
  OPERATOR_KEYS,
  REDUCE_KEYS,
  taskSettings,
  TRANSFER_KEYS,
  type TransferOptions,
} from '../options';
import { GeneratorStage } from './generator-stage';
import { FilterStage, MapStage } from './map-stage';
import { NO_SEED, ReduceStage } from './reduce-stage';
import type { Stage } from './stage';
import { TransferStage } from './transfer-stage';

/** An operator whose arguments have been checked. An adapter makes a stage from it for each stream. */
export interface Plan extends InputSettings {
  /** The queue that the operator fills, if any. */
  readonly queue?: TransferQueue<unknown>;
  createStage(outlet: Outlet): Stage;
}

/** Field by field: a plan is made for each request of a server, and a spread would take longer than the call. */
export function planOf(
  { caller, signal, bufferSize, overflow }: InputSettings,
  createStage: Plan['createStage'],
  queue?: TransferQueue<unknown>,
): Plan {
  return { caller, signal, bufferSize, overflow, queue, createStage };
}

export function planMap(task: unknown, options: AnyOperatorOptions, defaultExecutor: () => Executor): Plan {
  const input = inputSettings('forkJoinMap', options, OPERATOR_KEYS);
  const settings = taskSettings(valueTaskOf(task, input.caller), options, defaultExecutor);
  return planOf(input, (outlet) => new MapStage(outlet, settings));
}

export function planFilter(
  task: unknown,
  options: AnyOperatorOptions,
  defaultExecutor: () => Executor,
): Plan {
  const input = inputSettings('forkJoinFilter', options, OPERATOR_KEYS);
  const settings = taskSettings(valueTaskOf(task, input.caller), options, defaultExecutor);
  return planOf(input, (outlet) => new FilterStage(outlet, settings));
}

export function planFlatMap(
  task: unknown,
  options: AnyOperatorOptions,
  defaultExecutor: () => Executor,
): Plan {
  const input = inputSettings('forkJoinFlatMap', options, OPERATOR_KEYS);
  const settings = taskSettings(definitionOf(task, input.caller), options, defaultExecutor);
  return planOf(input, (outlet) => new GeneratorStage(outlet, settings, 'flatMap'));
}

export type ReduceArguments = [seed?: unknown, options?: AnyOperatorOptions];

/** `rest` is what follows the task. Only its length tells a seed of `undefined` from none. */
export function planReduce(task: unknown, rest: ReduceArguments, defaultExecutor: () => Executor): Plan {
  const seed = rest.length === 0 ? NO_SEED : rest[0];
  const [, options = {}] = rest;
  const input = inputSettings('forkJoinReduce', options, REDUCE_KEYS);
  const settings = taskSettings(valueTaskOf(task, input.caller), options, defaultExecutor);
  return planOf(input, (outlet) => new ReduceStage(outlet, settings, seed));
}

export function planTransfer(queue: unknown, options: TransferOptions): Plan {
  if (!isTransferQueue(queue)) {
    throw wrongType('The queue given to transferTo', 'a LinkedTransferQueue or a SharedTransferQueue', queue);
  }
  const input = inputSettings('transferTo', options, TRANSFER_KEYS);
  const { close = true } = options;
  checkType('close', close, 'boolean');
  return planOf(input, (outlet) => new TransferStage(outlet, queue, close), queue);
}
