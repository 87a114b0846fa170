import { serveTasks } from 'forkjoin-rx/web';
import * as tasks from './tasks';

const fault = new URL(location.href).searchParams.get('fault');
if (fault === 'throws') throw new Error('bad configuration');
postMessage(null);
postMessage({ kind: 'a message of the program' });
if (fault !== 'silent') serveTasks({ tasks: fault === 'older' ? { echo: tasks.echo } : tasks });
if (fault === 'lingers') for (const end = performance.now() + 1300; performance.now() < end;);
