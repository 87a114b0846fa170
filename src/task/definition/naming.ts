import { textOf } from '../../platform/files';

/*
 * An arrow function that is passed straight to `defineTask` has no name, and an ES module can't be asked for
 * its exports synchronously. So the name is read from the module's text. It is used in messages only: workers
 * find a task by its place.
 */

const COMMENT_LINE = /^[ \t]*(?:\/\/|\/?\*).*/gm;
const CALL = /\bdefine(?:Task|Completer)\)?[(<]/g;
/** An unindented `const name = defineTask(` or `exports.name = defineTask(`, as written or as tsc emits it. */
const DECLARATION =
  /^(?:export default|(?:(?:export )?(?:const|let|var) |(?:module\.)?exports\.)([\w$]+)(?::[^=\n]+)? ?=)\s*(?:\(0, )?(?:[\w$]+\.)?define(?:Task|Completer)\)?[(<]/gm;

const namesByModule = new Map<string, (string | undefined)[]>();

/** The function's own name, or else the variable that the task is assigned to, or else its place. */
export function taskName(ownName: string, { module, index }: { module: string; index: number }): string {
  return ownName || (declaredNames(module)[index] ?? `task ${index + 1} of ${module.split(/[\\/]/).at(-1)}`);
}

/** Whether two threads' names for a task agree. One that could not be read from the text says nothing. */
export function mayBeSame(name: string, other: string): boolean {
  return name === other || [name, other].some((text) => /^task \d+ of /.test(text));
}

/** For a module that is being evaluated, perhaps from new text. */
export function forgetNames(module: string): void {
  namesByModule.delete(module);
}

function declaredNames(module: string): (string | undefined)[] {
  let names = namesByModule.get(module);
  if (names !== undefined) return names;
  const code = textOf(module).replace(COMMENT_LINE, '');
  names = Array.from(code.matchAll(DECLARATION), (match) => match[1]);
  // A call anywhere else may run any number of times, and then the text no longer tells which task is which.
  if (names.length !== code.match(CALL)?.length) names = [];
  namesByModule.set(module, names);
  return names;
}
