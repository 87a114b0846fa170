export type { ServeTasksOptions, WebWorkerExecutorOptions } from './common/options';
export { WebWorkerExecutor } from './page/web-worker-executor';
export { serveTasks } from './worker/serve-tasks';
