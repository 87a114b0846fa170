import { Gate, type Outlet } from '../../flow/gate';
import { wrongType } from '../../options';
import { locatePath } from '../../platform/file-io';
import { openDestination, type WritableLike } from '../../platform/node-streams';
import { ignore } from '../../promises';
import type { Description } from './description';
import { Run } from './run';

/** A path, a `file:` URL or a `Writable`. */
export type FileOutput = string | { readonly href: string } | WritableLike;

/** Workers join the lines and encode them, so the caller only writes. Gives their number. */
export function writeLines(description: Description, output: unknown): Promise<number> {
  const { protocol, write, on, writableEnded } = Object(output) as Record<string, unknown>;
  const isPath = protocol === 'file:' || (typeof output === 'string' && output !== '');
  if (!isPath && (typeof write !== 'function' || typeof on !== 'function'))
    throw wrongType('The output of writeLines', 'a path, a file: URL or a Writable', output);
  // Node would take it for finished, and drop the lines.
  if (writableEnded === true) throw new TypeError('The output of writeLines has been ended already.');
  const gate = new Gate();
  const target = isPath ? locatePath(String(output)).path : (output as WritableLike);
  const destination = openDestination(target, () => gate.open());
  let count = 0;
  let failure: { readonly error: unknown } | undefined;
  const outlet: Outlet = {
    gate,
    next(written) {
      const [lines, bytes] = written as [number, Uint8Array];
      count += lines;
      if (!destination.write(bytes)) gate.shut();
    },
    error(error) {
      failure = { error };
      destination.fail(error);
    },
    complete: () => destination.end(),
  };
  const run = new Run(description, outlet, undefined, 'text');
  run.run();
  return destination.done
    .finally(() => run.stop()?.catch(ignore))
    .then(
      () => count,
      (error) => Promise.reject(failure === undefined ? error : failure.error),
    );
}
