import type { Identity } from './pod-directory.js';

export interface NamedPort {
  readonly name: string;
  readonly protocol: string;
}

/** The numbers that a pod gives a name. Init containers count, since sidecars are among them. */
export function numbersOf({ object }: Identity, { name, protocol }: NamedPort): number[] {
  const { containers = [], initContainers = [] } = object?.spec ?? {};
  const numbers = [...containers, ...initContainers]
    .flatMap(({ ports }) => ports)
    .filter((port) => port.name === name && port.protocol === protocol)
    .map(({ containerPort }) => containerPort);
  return [...new Set(numbers)];
}
