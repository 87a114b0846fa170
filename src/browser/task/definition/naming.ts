/** A page can't read its modules' text. An executor calls a task by its name in `tasks`. */
export function taskName(ownName: string): string {
  return ownName || 'an unnamed task';
}
