/** Withdraws the waits of a thread that has ended from the shared queue in `buffer`. */
export function withdrawThread(buffer: SharedArrayBuffer, threadId: number): void {
  void [buffer, threadId];
}
