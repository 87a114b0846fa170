/** A definition up to its first argument, as written or as a compiler emits it. */
const DEFINITION = /(\bdefine(?:Task|Completer)\)?\(\s*)(import\.meta\.(?:url|filename)|__filename)\b/g;

/** As long as `__filename` when it is called, so that the module's source map stays true. */
const LOCATOR = '__taskAt';

export function isScript(id: string): boolean {
  return /\.[cm]?[jt]sx?$/.test(id) && !/[\\/]forkjoin-rx[\\/]dist[\\/]/.test(id);
}

export function definesTasks(code: string): boolean {
  return code.search(DEFINITION) >= 0;
}

/** Has the module give `expression` as its location. */
export function relocate(code: string, expression: string): string {
  const call = (_all: string, start: string, location: string): string =>
    start + `${LOCATOR}()`.padEnd(location.length);
  return `${code.replace(DEFINITION, call)}\nfunction ${LOCATOR}() { return ${expression}; }\n`;
}

export function isRelocated(code: string): boolean {
  return code.includes(`function ${LOCATOR}()`);
}
