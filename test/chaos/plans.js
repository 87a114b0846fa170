/**
 * Random trees of forks, as data that tasks.js acts out. Since a plan says what each node does, the right
 * outcome of its job is known before it runs.
 */
const { newIds } = require('./tally');

/** What a parent does with a fork. Only the first three count towards its value. */
const COUNTED = ['join', 'unfork', 'invokeAll'];
const EDGES = ['join', 'join', 'join', 'unfork', 'leave', 'quiet', 'cancel'];
/** Sizes on either side of what a fork's block, a result ring and the payload arena take. */
const BYTES = [100, 3000, 70_000, 300_000];

/** `faults` lists what may happen at a node: 'throw', 'exit', 'throwLater' or 'awaitCancellation'. */
function planTree(
  random,
  { depth = random.below(5), kind = random.pick('sync', 'async', 'completer'), faults },
) {
  const node = { id: newIds(), kind, spin: random.pick(0, 0, 0, 20, 100, 500), children: [] };
  if (faults.length > 0 && random.oneIn(depth === 0 ? 4 : 8)) node.fault = random.pick(...faults);
  if (random.oneIn(12)) node.cargo = random.pick('shared', 'shared', 'instance', ...BYTES);
  if (random.oneIn(25)) node.resultBytes = random.pick(...BYTES);
  if (random.oneIn(150)) node.blocks = true;
  if (kind === 'async') node.pause = random.pick('microtask', 'immediate', 'immediate', 'timer');
  if (kind === 'sync' && random.oneIn(12)) node.helps = random.pick('runNextTask', 'helpQuiesce');
  if (depth === 0 && kind !== 'completer' && random.oneIn(10)) {
    const count = random.pick(10, 100, 3000);
    node.range = { first: newIds(count), count };
  }
  if (depth > 0) planChildren(random, node, depth - 1, faults);
  return node;
}

function planChildren(random, node, depth, faults) {
  const count = depth === 0 && random.oneIn(10) ? 20 + random.below(80) : 1 + random.below(3);
  const joinableKind = () => random.pick('sync', 'sync', 'completer', node.kind, node.kind);
  const sharedKind = node.kind === 'completer' ? node.kind : random.oneIn(4) && joinableKind();
  for (let index = 0; index < count; index++) {
    const edge = sharedKind ? 'invokeAll' : random.pick(...EDGES);
    const kind = sharedKind || (edge === 'leave' && random.oneIn(2) ? 'async' : joinableKind());
    const isShielded = edge === 'quiet' || edge === 'cancel';
    const child = planTree(random, { depth, kind, faults: isShielded ? [] : faults });
    if (isShielded && random.oneIn(3)) child.fault = 'throw';
    // A sync parent gets to its `cancel` whatever its children do, so they can wait for it.
    else if (edge === 'cancel' && node.kind === 'sync') deepestAwaited(child).fault ??= 'awaitCancellation';
    node.children.push({ ...child, edge });
  }
}

/** A descendant that keeps `node` from completing. Cancelling a fork that has completed reaches nobody. */
function deepestAwaited(node) {
  const child = node.children.findLast(isCounted);
  return child === undefined ? node : deepestAwaited(child);
}

const isCounted = (node) => COUNTED.includes(node.edge);

function valueOf(node) {
  const own = node.id + (node.range?.count ?? 0);
  return node.children.filter(isCounted).reduce((sum, child) => sum + valueOf(child), own);
}

/** The nodes that have all run by the time the job succeeds. */
function requiredNodes(node) {
  const isRequired = ({ edge, fault }) => edge !== 'cancel' && !(edge === 'quiet' && fault === 'throw');
  return [node, ...node.children.filter(isRequired).flatMap(requiredNodes)];
}

module.exports = { planTree, isCounted, valueOf, requiredNodes };
