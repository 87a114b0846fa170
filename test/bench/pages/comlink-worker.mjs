import { expose } from 'comlink';

expose((value) => value * 2);
