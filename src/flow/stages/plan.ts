import { isTransferQueue, type TransferQueue } from '../../channel/transfer-queue';
import { checkType, wrongType } from '../../options';
import { generatorTaskOf, valueTaskOf } from '../../task/definition/definition';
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
import { ReduceStage } from './reduce-stage';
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

export function planMap(task: unknown, options: AnyOperatorOptions, commonPool: () => Executor): Plan {
  const input = inputSettings('forkJoinMap', options, OPERATOR_KEYS);
  const settings = taskSettings(valueTaskOf(task, input.caller), options, commonPool);
  return planOf(input, (outlet) => new MapStage(outlet, settings));
}

export function planFilter(task: unknown, options: AnyOperatorOptions, commonPool: () => Executor): Plan {
  const input = inputSettings('forkJoinFilter', options, OPERATOR_KEYS);
  const settings = taskSettings(valueTaskOf(task, input.caller), options, commonPool);
  return planOf(input, (outlet) => new FilterStage(outlet, settings));
}

export function planFlatMap(task: unknown, options: AnyOperatorOptions, commonPool: () => Executor): Plan {
  const input = inputSettings('forkJoinFlatMap', options, OPERATOR_KEYS);
  const settings = taskSettings(generatorTaskOf(task, input.caller), options, commonPool);
  return planOf(input, (outlet) => new GeneratorStage(outlet, settings, 'flatMap'));
}

export function planReduce(
  task: unknown,
  seed: unknown,
  options: AnyOperatorOptions,
  commonPool: () => Executor,
): Plan {
  const input = inputSettings('forkJoinReduce', options, REDUCE_KEYS);
  const settings = taskSettings(valueTaskOf(task, input.caller), options, commonPool);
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
