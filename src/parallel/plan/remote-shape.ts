import { FORMATS } from '../records/layout';
import { CALLS, TALLIES } from './shape';

type Fields = Partial<Record<string, unknown>>;

/** A server opens no path that a job names. */
const REMOTE_SOURCES: unknown[] = ['range', 'values', 'bytes'];
/** Bounds the code that a shape can ask for. The shape is a node, and so is each step, argument and collector. */
const MOST_NODES = 256;

/** Whether a server may run a shape from Redis, where anyone may have put it. Code is made from its numbers. */
export function isRemoteShape(shape: unknown, taskCount: number): boolean {
  let nodeCount = 0;
  const fieldsOf = (node: unknown): Fields => (++nodeCount > MOST_NODES ? {} : (Object(node) as Fields));
  const isIndex = (index: unknown): boolean => Number.isSafeInteger(index) && (index as number) >= 0;
  const isArgument = (index: unknown): boolean => ++nodeCount <= MOST_NODES && isIndex(index);
  const isTask = (index: unknown): boolean => isIndex(index) && (index as number) < taskCount;
  const isAbsentOr = (check: typeof isTask, field: unknown): boolean => field === undefined || check(field);
  const isListOf = (check: typeof isTask, list: unknown): boolean => Array.isArray(list) && list.every(check);

  function isStep(step: unknown): boolean {
    const { kind, task, args, size } = fieldsOf(step);
    if (kind === 'batch') return isIndex(size);
    return (CALLS as readonly unknown[]).includes(kind) && isTask(task) && isListOf(isArgument, args);
  }

  function isCollector(collector: unknown): boolean {
    const { kind, task, count, inner, names, members, seed, create, add, merge, finish } =
      fieldsOf(collector);
    if (kind === 'groupingBy') return isTask(task) && isCollector(inner);
    if (kind === 'allOf') return isIndex(names) && isListOf(isCollector, members);
    if (kind === 'reduce') return isTask(task) && isAbsentOr(isIndex, seed);
    if (kind === 'custom') return [create, add, merge].every(isTask) && isAbsentOr(isTask, finish);
    const isTally = (TALLIES as readonly unknown[]).includes(kind);
    return isTally && isAbsentOr(isTask, task) && isAbsentOr(isIndex, count);
  }

  const { source, format, steps, collector, yields, isStored } = fieldsOf(shape);
  if (source === 'sort') return true;
  if ((source === 'bytes') !== (FORMATS as readonly unknown[]).includes(format)) return false;
  const isPlain = REMOTE_SOURCES.includes(source) && isStored === true && !yields;
  return isPlain && isListOf(isStep, steps) && isAbsentOr(isCollector, collector);
}
