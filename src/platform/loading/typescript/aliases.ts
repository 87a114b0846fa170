/* Vite's own aliases get from the plugin to the workers by the environment, which vitest's processes inherit too. */

const VARIABLE = 'FORKJOIN_RX_ALIASES';

export function setViteAliases(aliases: Record<string, string>): void {
  process.env[VARIABLE] = JSON.stringify(aliases);
}

export function viteAliases(): Record<string, string> {
  return JSON.parse(process.env[VARIABLE] ?? '{}') as Record<string, string>;
}
