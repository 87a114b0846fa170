import { createHash } from 'node:crypto';
import { parse, relative } from 'node:path';
import { promisify } from 'node:util';
import { isRelocated, relocate } from './task-modules';

/*
 * webpack can't evaluate one module of a bundle without its entry. So each module with tasks becomes an entry of
 * its own as well, and gives that file as its location. rspack has the same interface.
 */

const FOLDER = 'forkjoin-rx';
/** The entries share it, and so a worker evaluates a module once, however many of them import it. */
const RUNTIME = `${FOLDER}/runtime`;

interface Hook<A extends unknown[]> {
  tap(name: string, listener: (...args: A) => void): void;
  tapPromise(name: string, listener: (...args: A) => Promise<void>): void;
}

interface BuiltModule {
  readonly resource?: string;
  readonly layer?: string | null;
  originalSource(): { source(): string | Buffer } | null;
}

interface Compilation {
  readonly modules: Iterable<BuiltModule>;
  addEntry(context: string, dependency: unknown, options: object, done: (error: unknown) => void): void;
}

/** What the plugin uses of a compiler. */
export interface Compiler {
  readonly context: string;
  readonly options: {
    readonly externalsPresets: { readonly node?: boolean };
    readonly output: { filename?: unknown; readonly module?: boolean };
    readonly target?: unknown;
  };
  readonly hooks: { readonly initialize: Hook<[]>; readonly finishMake: Hook<[Compilation]> };
  readonly webpack: { readonly EntryPlugin: { createDependency(entry: string, options: object): unknown } };
}

/** The entries that the plugin adds to one compiler's output. A build for browsers gets none. */
export class TaskEntries {
  private isForNode = false;
  private extension = '.js';

  constructor(private readonly compiler: Compiler) {
    compiler.hooks.initialize.tap(FOLDER, () => this.readOptions());
    compiler.hooks.finishMake.tapPromise(FOLDER, (compilation) => this.addAll(compilation));
  }

  transform(code: string, resource: string): string | undefined {
    if (!this.isForNode) return undefined;
    const file = JSON.stringify(this.nameFor(resource) + this.extension);
    return relocate(code, `new globalThis.URL(${file}, __webpack_base_uri__).href`);
  }

  private readOptions(): void {
    const { externalsPresets, target, output } = this.compiler.options;
    const { filename } = output;
    this.isForNode = externalsPresets.node === true || /node/.test(String(target));
    this.extension = /\.[cm]?js$/.exec(String(filename))?.[0] ?? (output.module ? '.mjs' : '.js');
    if (!this.isForNode || typeof filename !== 'string' || filename.includes('[')) return;
    // The runtime would get the one name that there is.
    output.filename = ({ chunk }: { chunk?: { name?: string } }) =>
      chunk?.name === RUNTIME ? RUNTIME + this.extension : filename;
  }

  /** A path from the output's root. */
  private nameFor(resource: string): string {
    const hash = createHash('sha256').update(relative(this.compiler.context, resource)).digest('hex');
    return `${FOLDER}/${parse(resource).name.replace(/\W/g, '_')}-${hash.slice(0, 8)}`;
  }

  /** The modules are read rather than remembered, since those from webpack's cache are not transformed again. */
  private async addAll(compilation: Compilation): Promise<void> {
    if (!this.isForNode) return;
    const layers = new Map<string, string | undefined>();
    for (const module of compilation.modules) {
      if (module.resource !== undefined && isRelocated(String(module.originalSource()?.source())))
        layers.set(module.resource, module.layer ?? undefined);
    }
    const { context, webpack } = this.compiler;
    const addEntry = promisify(compilation.addEntry.bind(compilation));
    for (const [resource, layer] of layers) {
      const name = this.nameFor(resource);
      const options = { name, filename: name + this.extension, runtime: RUNTIME, layer };
      await addEntry(context, webpack.EntryPlugin.createDependency(resource, { name }), options);
    }
  }
}
