import { captureMethod } from '../capture/method.js';
import { doctorMethod } from '../doctor/method.js';
import { HOST_METHODS } from '../host-tools/methods.js';
import { traceMethod } from '../trace/method.js';
import type { Method } from './method.js';
import { agentPod } from './methods/agent-pod.js';
import { CNI_METHODS } from './methods/cni.js';
import { show } from './methods/show.js';

export const METHODS: readonly Method[] = [
  ...CNI_METHODS,
  ...HOST_METHODS,
  agentPod,
  show,
  traceMethod,
  captureMethod,
  doctorMethod,
];
