import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchDirectory } from '../../stack/testing/scratch.js';
import {
  adaptConfiguration,
  CONFIGURATION,
  installConfiguration,
  isConfigured,
  PENDING,
  publishConfiguration,
  removeConfiguration,
  rivalConfigurations,
} from './cni-files.js';

const capabilities = { portMappings: true, bandwidth: true };
const OURS = { type: 'podrouter', stateDir: '/state', capabilities };
const LIST = { cniVersion: '1.0.0', name: 'podrouter', plugins: [OURS] };
const ALONE = { ...LIST, cniVersions: ['1.0.0', '1.1.0'] };
const LINKERD = { name: 'linkerd-cni', type: 'linkerd-cni', linkerd: { 'proxy-uid': 2102 } };

function scratchNode(files: Record<string, object | string> = {}) {
  const folder = scratchDirectory();
  for (const [name, content] of Object.entries(files)) {
    const text = typeof content === 'string' ? content : JSON.stringify(content);
    fs.writeFileSync(join(folder, name), text);
  }
  return {
    folder,
    install: (defer = false) => installConfiguration(folder, '/state', defer),
    read: () => JSON.parse(fs.readFileSync(join(folder, CONFIGURATION), 'utf8')),
    names: () => fs.readdirSync(folder),
  };
}

test('a new configuration asks for ports and bandwidth, and a second install leaves it be', () => {
  const { folder, install, read } = scratchNode();
  expect(install()).toEqual({ name: CONFIGURATION, warnings: [] });
  expect(read()).toEqual(ALONE);
  const { ino } = fs.statSync(join(folder, CONFIGURATION));
  install();
  expect(adaptConfiguration(folder)).toBe(false);
  expect(fs.statSync(join(folder, CONFIGURATION)).ino).toBe(ino);
});

test.each<[string, object]>([
  ['plugins before and after', { ...LIST, plugins: [{ type: 'first' }, OURS, LINKERD] }],
  ['keys of the list', { ...ALONE, name: 'renamed', disableCheck: true }],
  ['keys of our entry', { ...ALONE, plugins: [{ ...OURS, dns: { domain: 'example' } }] }],
  ['an older version', { ...LIST, cniVersion: '0.3.1' }],
  ['1.1.0 for a chain', { ...LIST, cniVersion: '1.1.0', plugins: [OURS, LINKERD] }],
  ['a list of versions', { ...LIST, cniVersions: ['0.4.0'], plugins: [OURS, LINKERD] }],
])('install keeps what others have set: %s', (_what, list) => {
  const { install, read } = scratchNode({ [CONFIGURATION]: list });
  install();
  expect(read()).toEqual(list);
});

test('install sets the state directory, and restores our entry at the head', () => {
  for (const plugins of [[{ type: 'podrouter', stateDir: '/old' }, LINKERD], [LINKERD]]) {
    const { install, read } = scratchNode({ [CONFIGURATION]: { ...ALONE, plugins } });
    install();
    expect(read()).toEqual({ ...LIST, plugins: [OURS, LINKERD] });
  }
});

test.each<[string, object, object]>([
  [
    'withdraws 1.1.0',
    { ...ALONE, plugins: [OURS, LINKERD] },
    { ...LIST, plugins: [OURS, LINKERD] },
  ],
  ['offers it again', { ...LIST, plugins: [{ ...OURS, chainedBandwidth: {} }] }, ALONE],
  [
    "copies bandwidth's limits",
    { ...LIST, plugins: [OURS, { type: 'bandwidth', egressRate: 8 }] },
    {
      ...LIST,
      plugins: [
        { ...OURS, chainedBandwidth: { egressRate: 8 } },
        { type: 'bandwidth', egressRate: 8 },
      ],
    },
  ],
])('following a change of the chain %s', (_what, before, after) => {
  const { folder, read } = scratchNode({ [CONFIGURATION]: before });
  expect([adaptConfiguration(folder), adaptConfiguration(folder)]).toEqual([true, false]);
  expect(read()).toEqual(after);
});

test.each(['', '{"plugins": [', '[]', '{"plugins": [{}]}'])('%j is set aside', (text) => {
  const { folder, install, read } = scratchNode({ [CONFIGURATION]: text });
  expect(install().warnings).toEqual([expect.stringContaining('is invalid, and was copied to')]);
  expect(read()).toEqual(ALONE);
  expect(fs.readFileSync(join(folder, `${CONFIGURATION}.invalid`), 'utf8')).toBe(text);
});

test('a deferred configuration stays hidden until published, and is never hidden again', () => {
  const { folder, install, read, names } = scratchNode();
  install(true);
  install(true);
  expect([names(), isConfigured(folder)]).toEqual([[PENDING], false]);
  expect([publishConfiguration(folder), publishConfiguration(folder)]).toEqual([true, false]);
  install(true);
  expect([names(), read(), isConfigured(folder)]).toEqual([[CONFIGURATION], ALONE, true]);
});

test.each([
  { type: 'multus', delegates: [LIST] },
  { type: 'multus-shim', clusterNetwork: `/host/etc/cni/net.d/${CONFIGURATION}` },
])('$type is no rival, and the chain survives its renaming of our file', (multus) => {
  const chained = { ...LIST, plugins: [OURS, LINKERD] };
  const { folder, install, read, names } = scratchNode({
    '00-multus.conf': multus,
    [`${CONFIGURATION}.old`]: chained,
  });
  expect(isConfigured(folder)).toBe(true);
  expect(install().warnings).toEqual([]);
  expect(read()).toEqual(chained);
  expect(removeConfiguration(folder)).toEqual([
    expect.stringMatching(/00-multus.conf still calls/),
  ]);
  expect(names()).toEqual(['00-multus.conf']);
});

test("names the configurations that would win over ours, and removal spares others' files", () => {
  const multus = { type: 'multus', delegates: [{ type: 'flannel' }] };
  const others = { '00-multus.conf': multus, '00-notes.txt': '', '10-flannel.conflist': '' };
  const { folder, install, names } = scratchNode(others);
  expect(install().warnings).toEqual([expect.stringContaining('00-multus.conf sorts first')]);
  expect(rivalConfigurations(folder)).toEqual([join(folder, '00-multus.conf')]);
  expect(removeConfiguration(folder)).toEqual([]);
  expect(names()).toEqual(Object.keys(others));
});
