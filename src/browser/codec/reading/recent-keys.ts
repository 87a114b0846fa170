/** Remembers none. That only adds speed, for 160 KB on each thread. */
export const recentKeys = {
  find: () => undefined,
  keep: (key: string) => key,
};
