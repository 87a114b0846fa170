import { checkBullMQ } from './redis/versions';

export { BullMQExecutor } from './bullmq-executor';
export type { BullMQExecutorOptions, ServeTasksOptions } from './options/options';
export { serveTasks, type TaskServer } from './server/serve-tasks';

checkBullMQ();
