import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Lab } from '../../../lab/index.js';

const LIBRARY = new URL('../../../dist/lib/', import.meta.url).href;

/** Each is a method of the product, and what it does instead while the fault's file exists. */
const FAULTS = {
  crash: ['stack/forwarding/forwarder.js', 'Forwarder', 'receive', 'cure(); throw error'],
  crashLoop: ['stack/forwarding/forwarder.js', 'Forwarder', 'receive', 'throw error'],
  spin: ['stack/forwarding/forwarder.js', 'Forwarder', 'receive', 'cure(); for (;;);'],
  slowPath: ['stack/slow-path/slow-path.js', 'SlowPath', 'handle', 'cure(); throw error'],
  timer: ['stack/sessions/sessions.js', 'Sessions', 'sweep', 'cure(); throw error'],
  outage: [
    'agent/sources/folder/folder-source.js',
    'FolderSource',
    'start',
    'return new Promise(() => {})',
  ],
  dieBeforeForwarding: [
    'stack/linux/drivers/kernel-datapath.js',
    'KernelDatapath',
    'start',
    'cure(); process.kill(process.pid, 9)',
  ],
  pauseBeforeForwarding: [
    'stack/linux/drivers/kernel-datapath.js',
    'KernelDatapath',
    'start',
    'cure(); console.log("paused"); process.kill(process.pid, "SIGSTOP")',
  ],
};
type Fault = keyof typeof FAULTS;

/** Give an agent `env`, and it will have the faults that are switched on by creating `fileOf`. */
export function faultsFor(lab: Lab, ...names: Fault[]) {
  const fileOf = (name: Fault) => join(lab.directory, `fault-${name}`);
  const patches = names.map((name) => {
    const [module, type, method, instead] = FAULTS[name];
    return `{
      const { prototype } = (await import('${LIBRARY}${module}')).${type};
      const [original, file] = [prototype.${method}, ${JSON.stringify(fileOf(name))}];
      const [cure, error] = [() => rmSync(file), new Error('injected ${name}')];
      prototype.${method} = function (...args) {
        if (existsSync(file)) { ${instead} }
        return original.apply(this, args);
      };
    }`;
  });
  const script = join(lab.directory, 'faults.mjs');
  writeFileSync(script, ["import { existsSync, rmSync } from 'node:fs';", ...patches].join('\n'));
  return {
    env: { NODE_OPTIONS: `--import ${script}` },
    fileOf,
    cause: (name: Fault) => writeFileSync(fileOf(name), ''),
  };
}
