import { expect } from 'vitest';
import { parseResource } from '../parse.js';
import { KINDS } from '../registry.js';

/** A document of any kind that we know, as a user would write it. */
export function doc(kindName: string, key: string, spec?: object, metadata: object = {}): any {
  const kind = KINDS.find(({ name }) => name === kindName)!;
  const [name, namespace] = key.split('/').reverse();
  return {
    apiVersion: kind.apiVersion,
    kind: kind.name,
    metadata: { name, ...(namespace && { namespace }), ...metadata },
    ...(spec && { spec }),
  };
}

export function kindOf(document) {
  return KINDS.find(({ name }) => name === document.kind)!;
}

export function parsed(document): any {
  const { object, errors } = parseResource(kindOf(document), document);
  expect(errors).toBeUndefined();
  return object;
}
