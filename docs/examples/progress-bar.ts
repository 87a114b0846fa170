const WIDTH = 30;

function replaceLine(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
}

/** Draws nothing unless standard error is a terminal. */
export function showProgress(label: string, done: number, total: number): void {
  const bar = '█'.repeat(Math.round((WIDTH * done) / total)).padEnd(WIDTH, '░');
  replaceLine(`${bar} ${label}: ${done} of ${total} files`);
}

export function clearProgress(): void {
  replaceLine('');
}
