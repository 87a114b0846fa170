import 'zone.js';
import '../../flow/checklist.test';
import { forkJoinMap } from 'forkjoin-rx/rxjs';
import { lastValueFrom, range } from 'rxjs';
import { tasks, usePool } from './shims/flow-support';

test("no listener or timer of the executor is in the subscriber's zone", async () => {
  const scheduled = new Set<string>();
  const zone = globalThis.Zone.current.fork({
    name: 'app',
    onScheduleTask: (parent, _current, target, task) => (
      scheduled.add(task.type),
      parent.scheduleTask(target, task)
    ),
  });
  const stream = range(1, 300).pipe(forkJoinMap(tasks.double, { pool: usePool(), timeout: 60_000 }));
  expect(await zone.run(() => lastValueFrom(stream))).toBe(600);
  expect([...scheduled]).toEqual(['microTask']);
});
