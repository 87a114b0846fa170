import { createRequire } from 'node:module';
import { basename, dirname, resolve } from 'node:path';
import { isTypeScript, orElse, textOf } from '../files';
import { runtime } from '../host';

/* What an entry file's text says of a guard around its start-up code. None of it is proof. */

/** This code may be in the entry file, and the brackets keep it from finding itself. */
const THREAD_TESTS =
  /\b(isMain[T]hread|parent[P]ort|main[M]odule|(require|import\.meta)\.main|module\.parent|argv\[1\])(?!\w)/;
/** The library has some of these itself, so where it is inlined they count only in the text that follows it. */
const OTHER_TESTS = [
  /\b(thread[I]d|worker[D]ata)\b|\(import\.meta\s*[,)]|\]\s*=\s*process\.argv\b(?![.[])/,
  // A worker's is empty, so what waits for it never starts.
  /\bprocess\.stdin\b/,
  // A variable that is tested and then set, or an environment for the workers.
  /\benv\.(\w+)\b[^]{0,200}\benv\.\1\s*=\s*['"`\dt!]|\bworkerOptions:\s*\{\s*env\b/,
];
/** The guard that the error messages ask for, as it is written or as a compiler leaves it. */
const POOL_TEST = /(\bif ?\(|!)[\w$.,( ]{0,60}\binForkJoinPool\)?\(\)|\binForkJoinPool\)?\(\) ?\|\|/;
const DECISION = /^.*(\bif\b|&&|\|\|).*/gm;
/** Each of the library's bundles ends with this. */
const LIBRARY_END = 'forkjoin-rx@';

/** A line that begins a statement at the top level, other than one that only exports or declares. */
const STATEMENT = /^(?!export|module\.exports|else|catch|0 &&|(async )?function|class)[\w(!].*/gm;
/** A minified line may begin anywhere, so this wants the spaces that a person writes. */
const CONDITIONAL = /^(if|try|switch)\b|^[^;{=]*?( (&&|\|\||\?|[!=]==) |\(module\s*[,)])/;
/** Such as `bootstrap();`, which no condition after it guards. */
const BARE_CALL = /^(void |await )?\w+\(\)/;
const EARLY_RETURN = /^if\b.*\)\s*\{?\s*return\b/m;

const STATIC_IMPORT = /(?:^|[;\n])[ \t]*(?:import|export)\b[^;()'"]*['"]([^'"]+)['"]/g;
const REQUIRE = /\brequire\(['"]([^'"]+)['"]\)/g;
const TOP_LEVEL_REQUIRE = /^(?:(?:const|let|var) [^=\n]+= )?require\(['"]([^'"]+)['"]\);?$/gm;

/**
 * `explicit` is a condition on the thread that the file's author wrote. A mere mention is only `clear`, and so is what
 * may be a library's in a bundle. `faint` is a condition with nothing to say that it is about threads, or the reverse.
 */
export type GuardSign = 'explicit' | 'clear' | 'faint' | 'none';

/** `hasAsked` is whether any of the program's code has called `inForkJoinPool`. */
export function signOfGuard(entry: string, hasAsked: boolean, isBundle: boolean): GuardSign {
  const code = codeOf(entry);
  const own = code.slice(code.lastIndexOf(LIBRARY_END) + 1);
  // Only Node tells of a server that an unwatched entry opens.
  const mayGoUnwatched = !isBundle && runtime === 'node';
  if (mayGoUnwatched && code.match(DECISION)?.some((line) => THREAD_TESTS.test(line))) return 'explicit';
  if (hasAsked) return POOL_TEST.test(own) ? 'explicit' : 'clear';
  if (THREAD_TESTS.test(code) || OTHER_TESTS.some((test) => test.test(own))) return 'clear';
  const [last = '', before = ''] = (own.match(STATEMENT) ?? []).reverse();
  const isConditional = CONDITIONAL.test(last) || EARLY_RETURN.test(own);
  if (importsThreadTest(entry, isConditional)) return isConditional ? 'clear' : 'faint';
  return isConditional && !BARE_CALL.test(before) ? 'faint' : 'none';
}

export function isInDoubt(sign: GuardSign): boolean {
  return sign === 'faint' || sign === 'none';
}

function codeOf(path: string): string {
  return textOf(path).replace(/^[ \t]*(\/\/.*|\/\*[^]*?\*\/ ?)/gm, '');
}

function importsThreadTest(entry: string, looksInPackages: boolean): boolean {
  const files = new Set([entry]);
  for (const file of files) {
    const code = codeOf(file);
    if (THREAD_TESTS.test(code)) return true;
    for (const [, specifier] of [...code.matchAll(STATIC_IMPORT), ...code.matchAll(REQUIRE)]) {
      if (specifier.startsWith('.') || (looksInPackages && file === entry))
        files.add(orElse(entry, () => createRequire(file).resolve(specifier)));
    }
  }
  return false;
}

/** As a lazy chunk does for what it shares with the entry. In TypeScript an import may be of types alone. */
export function importsDirectly(path: string, entry: string): boolean {
  const stem = entry.replace(/\.js$/, '');
  const text = isTypeScript(path) ? '' : textOf(path);
  if (!text.includes(`/${basename(stem)}`)) return false;
  return [...text.matchAll(STATIC_IMPORT), ...text.matchAll(TOP_LEVEL_REQUIRE)].some(
    ([, specifier]) => specifier.startsWith('.') && [entry, stem].includes(resolve(dirname(path), specifier)),
  );
}
