import type { Method } from './method.js';
import { CNI_METHODS } from './methods/cni.js';
import { show } from './methods/show.js';

export const METHODS: readonly Method[] = [...CNI_METHODS, show];
