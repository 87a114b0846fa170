import type { TaskFunction } from './definition';

/* An inline function's text is what the user's compiler made of it, and refers to things the user never wrote. */

/** Takes any property, call or increment, as the counters that coverage tools inject need. */
const absorber: unknown = new Proxy(() => undefined, {
  get: (_target, key) => (key === Symbol.toPrimitive ? () => 0 : absorber),
  set: () => true,
  apply: () => absorber,
});

/** esbuild's way to keep a function's name. */
function keepName(target: object, value: string): object {
  return Object.defineProperty(target, 'name', { value, configurable: true });
}

/** For a target before ES2017, `async` becomes a generator, which comes last among the helper's arguments. */
async function runAsAsync(self: unknown, args: unknown[] | undefined, ...rest: unknown[]): Promise<unknown> {
  const steps = (rest.at(-1) as TaskFunction).apply(self, args ?? []) as Generator;
  let step = steps.next();
  while (!step.done) {
    step = await Promise.resolve(step.value).then(
      (value) => steps.next(value),
      (error) => steps.throw(error),
    );
  }
  return step.value;
}

const STAND_INS: readonly (readonly [RegExp, unknown])[] = [
  [/\b__name\d*\b/g, keepName],
  [/\bcov_[a-z\d]+(?=\(\))/g, absorber],
  [/\b__(awaiter|async)\b/g, runAsAsync],
];

/** Stand-ins, by name, for the helpers that compilers refer to in function text but define outside it. */
export function helpersFor(source: string): Map<string, unknown> {
  return new Map(
    STAND_INS.flatMap(([pattern, helper]) =>
      Array.from(source.matchAll(pattern), ([name]) => [name, helper] as const),
    ),
  );
}

/** Undoes what vitest, and the CommonJS output of TypeScript and swc, make of `import(...)`. */
export function restoreImports(source: string): string {
  return source
    .replace(/\b__vite_ssr_dynamic_import__\(/g, 'import(')
    .replace(/\b(?:__importStar|_interop_require_wildcard)\(require\(/g, '(import(');
}

/** An imported `x` is compiled to a property, such as `tasks_1.x`. The variable alone would mean nothing to the user. */
export function writtenName(variable: string, source: string): string {
  if (!/^(\w+_\d+|import_\w+|__vi\w+_import_\d+__)$/.test(variable)) return variable;
  const property = new RegExp(`\\b${variable}\\.(\\w+)`).exec(source)?.[1];
  return property === undefined ? variable : `${variable}.${property}`;
}
