import type * as Unplugin from 'unplugin' with { 'resolution-mode': 'import' };
import { setViteAliases } from '../platform/loading/typescript/aliases';
import { borrow } from '../platform/loading/typescript/packages';
import { definesTasks, isScript } from './task-modules';
import { type Compiler, TaskEntries } from './webpack';

/** What Vite gives a plugin's `transform`. */
interface ViteContext {
  readonly environment?: { readonly mode: string; readonly config: { readonly consumer: string } };
  emitFile(chunk: { type: 'chunk'; id: string }): void;
}

interface ViteConfig {
  readonly resolve: { readonly alias: readonly { find: unknown; replacement: string }[] };
}

/** What unplugin says of the bundler. Its own type needs every bundler to be installed. */
type Bundler = Partial<Record<'webpack' | 'rspack', { readonly compiler: Compiler }>>;

function hooksFor(_options: undefined, bundler: unknown): Unplugin.UnpluginOptions {
  const { compiler } = (bundler as Bundler).webpack ?? (bundler as Bundler).rspack ?? {};
  const entries = compiler && new TaskEntries(compiler);
  return {
    name: 'forkjoin-rx',
    enforce: 'post',
    transformInclude: isScript,
    transform(code, id) {
      if (!definesTasks(code)) return undefined;
      if (entries === undefined) emitChunk(this, id);
      return entries?.transform(code, id);
    },
    vite: { configResolved: passOnAliases },
  };
}

/** A module that is an entry too is kept out of the program's, and its `import.meta.url` is that of its chunk. */
function emitChunk(context: ViteContext, id: string): void {
  const { environment } = context;
  if (environment === undefined || (environment.mode === 'build' && environment.config.consumer === 'server'))
    context.emitFile({ type: 'chunk', id });
}

function passOnAliases({ resolve }: ViteConfig): void {
  const plain = resolve.alias.filter(({ find }) => typeof find === 'string');
  setViteAliases(Object.fromEntries(plain.map(({ find, replacement }) => [find as string, replacement])));
}

function unplugin(): Unplugin.UnpluginInstance<undefined, false> {
  const exports = borrow<typeof Unplugin>('unplugin', __filename);
  if (exports === undefined)
    throw new Error('forkjoin-rx/plugin needs unplugin: npm install --save-dev unplugin');
  return exports.createUnplugin(hooksFor);
}

/** The plugin for each bundler. */
interface ForkJoinPlugin {
  /** For `plugins` in webpack's configuration. */
  webpack(): Record<'apply', (compiler: unknown) => void>;
  /** For `plugins` in rspack's. */
  rspack(): Record<'apply', (compiler: unknown) => void>;
  /** For `plugins` in Vite's. */
  vite(): Record<'name', string>;
}

/**
 * A bundler plugin that gives each module with tasks a file of its own, which workers can load without the rest of
 * the program. It needs the package `unplugin`.
 *
 * @example
 * ```ts
 * export default { plugins: [forkJoinPlugin.vite()] };
 * ```
 */
export const forkJoinPlugin: ForkJoinPlugin = {
  webpack: () => unplugin().webpack() as ReturnType<ForkJoinPlugin['webpack']>,
  rspack: () => unplugin().rspack() as ReturnType<ForkJoinPlugin['rspack']>,
  vite: () => unplugin().vite() as ReturnType<ForkJoinPlugin['vite']>,
};
