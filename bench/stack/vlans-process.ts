// Adds every VLAN to one device, and prints the bytes that each took.

import { Stack } from '../../stack/stack.js';
import { Traffic } from '../../stack/statistics/counters.js';
import { addVlans, ALL_VLANS } from './trunk.js';

/** Those of the writer's thread, and of one worker. */
const COUNTER_BYTES: number = 2 * Traffic.Size * Float64Array.BYTES_PER_ELEMENT;

function bytesInUse({ memory }: Stack): number {
  globalThis.gc!();
  return process.memoryUsage().heapUsed + memory.heap.usedWords * Int32Array.BYTES_PER_ELEMENT;
}

const isAddressed = process.argv.includes('addressed');
// The compiled code is no VLAN's, so it is made before the count begins.
const [warmUp, stack] = [new Stack(), new Stack()];
addVlans(warmUp, ALL_VLANS, isAddressed);
const before = bytesInUse(stack);
addVlans(stack, ALL_VLANS, isAddressed);
console.log((bytesInUse(stack) - before) / ALL_VLANS + COUNTER_BYTES);
warmUp.settle();
