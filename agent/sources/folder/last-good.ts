import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { z } from 'zod';
import { keyOf } from '../../resources/kind.js';
import { INPUT_KINDS } from '../../resources/registry.js';
import { StateFormat } from '../../state/state-file.js';
import { objectId, type InForce, type Merged } from './merge.js';

const FORMAT = new StateFormat(
  1,
  z.object({
    objects: z.array(z.object({ kind: z.string(), file: z.string(), object: z.unknown() })),
  }),
);

/** The objects that were in force when the agent last ran. Throws if they cannot be read. */
export function loadLastGood(path: string): Merged['inForce'] {
  const inForce = new Map<string, InForce>();
  for (const { kind: name, file, object: fields } of FORMAT.read(path)?.objects ?? []) {
    const kind = INPUT_KINDS.find((known) => known.name === name);
    const object = kind?.schema.safeParse(fields).data;
    if (!kind || !object) continue;
    const entry = { kind, key: keyOf(object.metadata), file, object };
    inForce.set(objectId(entry), entry);
  }
  return inForce;
}

export function saveLastGood(path: string, inForce: Merged['inForce']): void {
  const objects = [...inForce.values()].map(({ kind, file, object }) => ({
    kind: kind.name,
    file,
    object,
  }));
  mkdirSync(dirname(path), { recursive: true });
  FORMAT.write(path, { objects });
}
