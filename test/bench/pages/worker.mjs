import { serveTasks } from 'forkjoin-rx/web';
import * as tasks from './tasks.mjs';

serveTasks({ tasks });
