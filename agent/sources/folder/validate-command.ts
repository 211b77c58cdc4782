import { statSync } from 'node:fs';
import { Command } from 'commander';
import { printable } from '../../cli/terminal.js';
import { listManifests } from './listing.js';
import { Manifest } from './manifest.js';
import { merge } from './merge.js';
import { readText } from './text.js';

const HELP = `
The files are judged together, as if they shared one --manifests folder. The exit
status is 1 if any is invalid. Nothing is checked against a running cluster.

Examples:
  podrouter validate blue.yaml routes/
  kubectl get vrf -o yaml | podrouter validate -`;

export function validateCommand(): Command {
  return new Command('validate')
    .description('check manifests without applying them')
    .argument('<file...>', 'a YAML or JSON file, a folder of them, or - for standard input')
    .addHelpText('after', HELP)
    .action(async (paths: string[]) => {
      const manifests: Manifest[] = [];
      for (const path of paths) manifests.push(...(await manifestsAt(path)));
      const { inForce, errors, warnings } = merge(manifests, new Map());
      for (const [id, { file }] of inForce) console.log(printable(`${file}: ${id} is valid`));
      for (const warning of warnings) console.error(printable(`warning: ${warning}`));
      for (const error of errors) console.error(printable(`error: ${error}`));
      if (errors.length > 0) process.exitCode = 1;
    });
}

async function manifestsAt(path: string): Promise<Manifest[]> {
  if (path === '-') return [Manifest.read('stdin', () => readText(0))];
  const isFolder = statSync(path, { throwIfNoEntry: false })?.isDirectory();
  return (isFolder ? [...(await listManifests(path)).keys()] : [path]).map((file) =>
    Manifest.read(file),
  );
}
