import { TaskDefinition, type TaskFunction } from '../../task/definition/definition';
import { callableOf, forkTask } from '../../task/fork/forking';
import { context, type Scope } from '../../task/scope';
import { folderOf } from '../fold/folders';
import { isDone, type MergeOrder, type Order, type PieceOrder, type Segment } from '../plan/order';
import { receivedData, type SentData } from '../plan/run-data';
import { isUserDefined, PIPELINE, type PipelineShape, type Shape } from '../plan/shape';
import { sortingTask } from '../sorting/sorting-task';
import { awaited, type Coroutine, drive } from './coroutine';
import { loopFor } from './loop';
import { checkAccumulator } from './output';
import { Part, type PartHost } from './part';
import { explained, type WorkerPlan } from './plan';
import { portionsOf } from './portions';
import { Walker } from './walker';

/** Describes the task that {@link compose} makes, to an executor. */
export function composite(shape: string, parts: readonly TaskDefinition[], name = PIPELINE): TaskDefinition {
  const task = new TaskDefinition(neverCalled, 'sync', name);
  task.composition = { shape, parts, compose };
  return task;
}

function neverCalled(): never {
  throw new Error('A composite task was called before it was composed.');
}

/** The task that runs a shape's orders, on the thread that has these parts. */
export function compose(text: string, parts: readonly TaskDefinition[]): TaskDefinition {
  const shape = JSON.parse(text) as Shape;
  return shape.source === 'sort' ? sortingTask() : pipelineTask(shape, parts);
}

function pipelineTask(shape: PipelineShape, parts: readonly TaskDefinition[]): TaskDefinition {
  const functions = parts.map(callableOf);
  const folder = shape.collector && folderOf(shape.collector, functions);
  const plan: WorkerPlan = { shape, parts, folder, pace: Infinity, packSize: 1 };
  const walker = new Walker(plan, functions);
  const loop = loopFor(plan, functions, walker);
  const checksAccumulator = shape.collector !== undefined && isUserDefined(shape.collector);

  function run(order: Order, sent: SentData): unknown {
    const fork = (half: PieceOrder): unknown => forkTask(task, task.run, [half, sent]);
    const host = { plan, loop, walker, checksAccumulator, data: receivedData(sent), fork } as PartHost;
    if (!('piece' in order)) return drive(merged(host, order), context.currentScope as Scope);
    const part = new Part(host, order);
    if (shape.yields) return portionsOf(part);
    return drive(order.isWhole && folder ? finished(host, part) : part.run(), part.scope);
  }

  const task: TaskDefinition = new TaskDefinition(run as TaskFunction, 'sync', PIPELINE);
  task.explain = (error) => explained(plan, error);
  return task;
}

function* finished({ plan, data }: PartHost, part: Part): Coroutine<Segment[]> {
  const segments = yield* part.run();
  const [only] = segments;
  // The caller must hear of failures before `finish` can add one of its own.
  if (segments.length > 1 || !isDone(only) || only.failures.length > 0) return segments;
  only.accumulator = yield* awaited(plan.folder!.finish(only.accumulator as never, data));
  only.isFinished = true;
  return segments;
}

function* merged({ plan, data }: PartHost, { accumulators, finishes }: MergeOrder): Coroutine<unknown> {
  const folder = plan.folder!;
  let total = (accumulators[0] ?? folder.create(data)) as never;
  for (const next of accumulators.slice(1)) total = yield* awaited(folder.merge(total, next as never));
  checkAccumulator(total);
  return finishes ? yield* awaited(folder.finish(total, data)) : total;
}
