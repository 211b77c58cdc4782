import { mkdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { z } from 'zod';
import { keyOf } from '../../resources/kind.js';
import { INPUT_KINDS } from '../../resources/registry.js';
import { replaceFile } from '../../state/replace-file.js';
import { objectId, type InForce, type Merged } from './merge.js';

const FORMAT = 1;

const saved = z.object({
  format: z.literal(FORMAT),
  objects: z.array(z.object({ kind: z.string(), file: z.string(), object: z.unknown() })),
});

/** The objects that were in force when the agent last ran. Throws if they cannot be read. */
export function loadLastGood(path: string): Merged['inForce'] {
  const inForce = new Map<string, InForce>();
  let text: string;
  try {
    text = readFileSync(path, 'utf8');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return inForce;
    throw error;
  }
  const content = saved.safeParse(JSON.parse(text)).data;
  if (!content) throw new Error(`it is not in format ${FORMAT}`);
  for (const { kind: name, file, object: fields } of content.objects) {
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
  replaceFile(path, JSON.stringify({ format: FORMAT, objects }), { durable: true });
}
