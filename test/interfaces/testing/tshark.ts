import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

/** For each frame, every value of each field, outermost first. It checks checksums too. */
export async function dissect<Field extends string>(file: string, fields: readonly Field[]) {
  const checks = ['ip', 'udp', 'tcp'].flatMap((name) => ['-o', `${name}.check_checksum:TRUE`]);
  const wanted = fields.flatMap((field) => ['-e', field]);
  const { stdout } = await promisify(execFile)('tshark', [
    '-n',
    '-r',
    file,
    ...checks,
    '-T',
    'json',
    ...wanted,
  ]);
  const frames: { _source: { layers: Partial<Record<Field, string[]>> } }[] = JSON.parse(stdout);
  return frames.map((frame) => frame._source.layers);
}
