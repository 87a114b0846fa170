import { serveTasks } from 'forkjoin-rx/web';
import tasks from '../../flow/tasks.js';

serveTasks({ tasks });
