import { generatorTaskOf, valueTaskOf } from '../../task/definition/definition';
import type { Executor } from '../executor';
import {
  checkArguments,
  inputSettings,
  MAP_KEYS,
  type MapOptions,
  STREAM_KEYS,
  type StreamOptions,
  taskSettings,
} from '../options';
import { GeneratorStage } from '../stages/generator-stage';
import { MapStage } from '../stages/map-stage';
import { planOf } from '../stages/plan';
import { FlowIterator } from './flow-iterator';
import { checkSource, type Source } from './reader';

/** `pool.map`. The arguments are checked now; the work starts at the first `next()`. */
export function mapIterable<R>(
  executor: Executor,
  source: Source<unknown>,
  task: unknown,
  options: MapOptions<unknown[], boolean> = {},
): AsyncIterableIterator<R> {
  checkSource('pool.map', source);
  const input = inputSettings('pool.map', options, MAP_KEYS);
  const settings = taskSettings(valueTaskOf(task, input.caller), options, () => executor);
  return new FlowIterator(
    source,
    planOf(input, (outlet) => new MapStage(outlet, settings)),
  );
}

/** `pool.stream`, on the same terms: a stream of one value, the argument list, with the whole allowance. */
export function streamTask<Y>(
  executor: Executor,
  task: unknown,
  args: readonly unknown[],
  options: StreamOptions = {},
): AsyncIterableIterator<Y> {
  const definition = generatorTaskOf(task, 'pool.stream');
  checkArguments(args);
  const input = inputSettings('pool.stream', options, STREAM_KEYS);
  const settings = taskSettings(definition, { concurrency: 1, ...options }, () => executor);
  return new FlowIterator(
    [args],
    planOf(input, (outlet) => new GeneratorStage(outlet, settings, 'stream')),
  );
}
